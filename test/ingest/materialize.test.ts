import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { offlineTable } from '../../src/compiler/site.js';
import { mergeParts } from '../../src/engine/tables.js';
import { matchRow, type OracleRow } from '../support/oracle.js';
import { hour, LOG, openOwned, TABLE } from '../support/owned.js';
import { seeded } from '../support/random.js';
import { lines } from '../support/repo.js';
import { openScratchEngine } from '../support/scratch-engine.js';

const FILED = { ...TABLE, source: { file: 'f.csv' } };
const csv = (...rows: [string, number, number][]) =>
  lines('id,ts,v', ...rows.map(([id, time, v]) => `${id},${hour(time)},${v}`));
/** A cluster's block numbers are per shard, so there every run reads everything. */
const onOneNode = test.skipIf(process.env.HINDCAST_TEST_STORE === 'cluster');

onOneNode.each([1, 2, 3])('any mix of writes, merges and runs agrees with brute force: seed %i', async (seed) => {
  const random = seeded(seed);
  const { dir, store, write, online } = await openOwned({ tables: { t: { ...TABLE, created_timestamp: 'seen' } } });
  const site = { project: 'p' };
  const engine = await openScratchEngine(dir);
  const [view] = (await store.definitions()).views;
  const ids = ['a', 'b', 'c', 'd', 'e', 'f'];
  const written: OracleRow[] = [];
  const taken = new Set<OracleRow>();
  for (let step = 0; step < 12; step++) {
    const batch = Array.from({ length: 1 + random.int(4) }, (_, index) => ({
      keys: [random.pick(ids)],
      time: BigInt(random.int(step + 4)),
      created: BigInt(random.int(2)),
      values: { v: step * 10 + index },
    }));
    written.push(...batch);
    const rows = batch.map((row) => ({
      id: row.keys[0]!,
      ts: hour(Number(row.time)),
      seen: hour(Number(row.created)),
      ...row.values,
    }));
    await write('t', ...rows);
    if (random.chance(0.3)) await mergeParts({ engine, site }, offlineTable(site, view!));
    if (random.chance(0.3)) continue;
    const [end, full] = [random.int(step + 6), random.chance(0.15)];
    const from = random.chance(0.2) ? random.int(end + 1) : undefined;
    await store.materialize({ end: hour(end), full, start: from === undefined ? undefined : hour(from) });
    if (full) taken.clear();
    for (const row of written) if (row.time! <= end && row.time! >= (from ?? 0)) taken.add(row);
    const candidates = written.filter((row) => taken.has(row));
    const expected = ids.map((id) => matchRow(candidates, { keys: [id], at: 99n })?.values ?? { v: null });
    expect(await online('t', ids), `step ${step}`).toEqual(expected);
  }
});

onOneNode('a run reads only the rows that are new, however old their times', async () => {
  const { store, write, online, define } = await openOwned({ tables: { t: TABLE } });
  const read = async (end = 10) => (await store.materialize({ end: hour(end) }))[0]!.rowsRead;
  await write('t', ...Array.from({ length: 5000 }, (_, v) => ({ id: `k${v}`, ts: hour(5), v })));
  expect([await read(), await read()]).toEqual([5000, 0]);
  await write('t', { id: 'late', ts: hour(1), v: 1 }, { id: 'k0', ts: hour(5), v: -1 });
  expect(await read()).toBe(2);
  await write('t', { id: 'k1', ts: hour(15), v: 15 });
  expect([await read(), await read(14), await read(15), await read(16)]).toEqual([1, 0, 1, 0]);
  define({ tables: { u: { ...TABLE, renamed_from: 't', lookback: '1d', features: { v: 'int32', w: 'bool' } } } });
  await store.apply();
  expect(await read(17)).toBe(0);
  expect((await online('u', ['late', 'k0', 'k1'])).map(({ v }) => v)).toEqual([1, -1, 15]);
});

onOneNode('a file is read again only when it changes, or holds rows that have come due', async () => {
  const { store, put, online } = await openOwned(
    { tables: { t: FILED } },
    { 'f.csv': csv(['a', 1, 1], ['a', 9, 9], ['b', 1, 2]) },
  );
  const read = async (end: number) => (await store.materialize({ end: hour(end) }))[0]!.rowsRead;
  expect([await read(2), await read(8), await read(9), await read(10)]).toEqual([3, 0, 1, 0]);
  put({ 'f.csv': csv(['a', 9, 90]) });
  await read(10);
  expect(await online('t', ['a', 'b'])).toEqual([{ v: 90 }, { v: null }]);
});

test('a feature that is added to a file source is filled in by the next run', async () => {
  const files = { 'f.csv': lines('id,ts,v,w', `a,${hour(1)},1,2`) };
  const { store, define, online } = await openOwned({ tables: { t: FILED } }, files);
  await store.materialize();
  define({ tables: { t: { ...FILED, features: { v: 'int32', w: 'int32' } } } });
  await store.apply();
  expect(await online('t', ['a'])).toEqual([{ v: 1, w: null }]);
  await store.materialize();
  expect(await online('t', ['a'])).toEqual([{ v: 1, w: 2 }]);
});

test('rows whose times were read in the wrong zone do not outrank the right ones', async () => {
  const files = { 'f.csv': lines('id,ts,v', 'a,2025-03-01 09:00:00,1') };
  const { store, define, put, online } = await openOwned({ tables: { t: FILED } }, files);
  await store.materialize();
  define({ tables: { t: { ...TABLE, source: { file: 'f.csv', timezone: 'Asia/Tokyo' } } } });
  put({ 'f.csv': lines('id,ts,v', 'a,2025-03-01 09:00:00,1', 'a,2025-03-01 10:00:00,2') });
  await store.apply();
  await store.materialize();
  expect(await online('t', ['a'])).toEqual([{ v: 2 }]);
});

test('a log takes in late events without moving back in time, and clears a key whose event moved to another', async () => {
  const { store, write, online } = await openOwned({ events: { e: { ...LOG, id: 'ref' } } });
  await write('e', { id: 'a', ts: hour(5), ref: 'r', x: 1 });
  await store.materialize({ end: hour(9) });
  await write('e', { id: 'b', ts: hour(5), ref: 'r', x: 2 });
  expect(await store.materialize({ end: hour(2) })).toMatchObject([{ end: hour(9) }]);
  expect(await online('e', ['a', 'b'])).toEqual([
    { n: 0n, total: null },
    { n: 1n, total: 2n },
  ]);
  await store.materialize({ end: hour(2), full: true });
  expect(await online('e', ['b'])).toEqual([{ n: 0n, total: null }]);
});

test('a log that was never materialized is not read online without a warning', async () => {
  const { store, write, online, warnings } = await openOwned({ events: { e: LOG } });
  await write('e', { id: 'a', ts: hour(5), ref: 'r', x: 1 });
  await online('e', ['a']);
  expect(warnings.splice(0)).toEqual([expect.stringContaining('e has never been materialized')]);
  await store.materialize({ end: hour(9) });
  await online('e', ['a']);
  expect(warnings).toEqual([]);
});

test('a broken source fails the run, and leaves no other table stale', async () => {
  const { store, path, write, online } = await openOwned(
    { tables: { a: FILED, b: TABLE } },
    { 'f.csv': csv(['a', 1, 1]) },
  );
  await store.materialize();
  await write('b', { id: 'a', ts: hour(1), v: 2 });
  rmSync(path('f.csv'));
  await expect(store.materialize()).rejects.toThrow(/no file matches.*materialized: b/s);
  expect([await online('a', ['a']), await online('b', ['a'])]).toEqual([[{ v: 1 }], [{ v: 2 }]]);
  expect(await store.status()).toMatchObject([
    { table: 'a', onlineKeys: 1, problem: expect.stringContaining('f.csv') },
    { table: 'b', rows: 1, keys: 1, newestEvent: hour(1) },
  ]);
});

test('bounds and tables that make no sense are refused', async () => {
  const { store } = await openOwned({ tables: { t: TABLE, cold: { ...TABLE, online: false } } });
  await expect(store.materialize({ start: hour(2), end: hour(1) })).rejects.toThrow('after the end');
  await expect(store.materialize({ tables: ['cold'] })).rejects.toThrow('not online');
});
