import { copyFileSync, cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { put, tempDir } from '../../support/repo.js';
import { startMoto } from './moto.js';
import { openTable } from './tables.js';
import { pythonTables, writersRows } from './writers.js';

const [tables, moto] = await Promise.all([pythonTables(), startMoto()]);
afterAll(() => moto.stop());

const STEPS = {
  delta: ['created', 'appended', 'deleted', 'merged', 'compacted', 'overwritten', 'emptied'],
  iceberg: [
    'created',
    'appended',
    'deleted',
    'merged',
    'overwritten',
    'rolled_back',
    'swapped',
    'added_again',
    'emptied',
  ],
};

const expected = (table: string) => writersRows(tables, table).filter(({ v, p }) => v !== null || p !== null);

/** A copy of a table, outside the repo and the working folder. */
function copyOf(table: string, folder = join(tempDir(), 'a #1 %41 {x}')) {
  rmSync(folder, { recursive: true, force: true });
  cpSync(join(tables, table), folder, { recursive: true });
  return folder;
}

describe.each(['delta', 'iceberg'] as const)('%s', (kind) => {
  test('after each commit, a table anywhere on the disk has the rows that its writer reads', async () => {
    const [folder, cwd] = [copyOf(`${kind}_created`), process.cwd()];
    const { rows } = await openTable(`${kind}: "${folder}"`);
    for (const step of STEPS[kind]) {
      copyOf(`${kind}_${step}`, folder);
      expect(await rows(), step).toEqual(expected(`${kind}_${step}`));
    }
    expect(process.cwd()).toBe(cwd);
  });

  test('on S3, an unchanged table costs a listing, and an append its own data files', async () => {
    const { rows } = await openTable(`${kind}: s3://bucket/${kind}, connection: lake`, undefined, moto.config);
    const fetched: Record<string, string[]> = {};
    for (const step of STEPS[kind]) {
      await moto.putFolder(join(tables, `${kind}_${step}`), kind);
      await moto.requests();
      expect(await rows(), step).toEqual(expected(`${kind}_${step}`));
      fetched[step] = (await moto.requests()).filter((request) => request.endsWith('.parquet'));
    }
    expect(fetched.created).toHaveLength(3);
    expect(fetched.appended).toHaveLength(3);
    expect(fetched.appended?.filter((request) => fetched.created?.includes(request))).toEqual([]);
    await rows();
    expect(await moto.requests()).toEqual([expect.stringMatching(/^LIST /)]);
  });

  test('null lists and structs, far dates, old partitions and both kinds of time are read rightly', async () => {
    const features =
      '{ instant: timestamp, wall: timestamp, items: array<int32>, s: json, p: string, x: float64, until: timestamp }';
    const source = `${kind}: ${relative(tempDir(), join(tables, `${kind}_odd`))}, timezone: Europe/Oslo, decimal: comma`;
    const { rows } = await openTable(source, features);
    const times = { instant: '2025-03-01T09:00:00.000000Z', wall: '2025-03-01T08:00:00.000000Z' };
    expect(await rows()).toEqual([
      { id: 0, ...times, items: null, s: null, p: '', x: 1.234, until: '9999-12-30T23:00:00.000000Z' },
      { id: 1, ...times, items: [], s: { a: 1 }, p: 'NA', x: 2.5, until: '2025-02-28T23:00:00.000000Z' },
      { id: 2, ...times, items: [1, null], s: { a: 2 }, p: null, x: null, until: null },
    ]);
  });

  test('a log is read too, and a row that is valid until 9999-12-31 stays valid', async () => {
    const more = `tables: { u: { entities: [e], timestamp: ts, valid_until: until, features: { x: float64 }, source: { ${kind}: ${tables}/${kind}_odd } } }
events: { l: { entities: [e], timestamp: ts, columns: { v: int32 }, aggregations: { total: { function: sum, column: v, window: all } }, source: { ${kind}: ${tables}/${kind}_merged } } }`;
    const { store } = await openTable(`${kind}: none`, undefined, { 'more.yaml': more });
    const entities = [0, 2].map((id) => ({ id, event_timestamp: '2200-01-01' }));
    const found = await store.getHistorical({ features: ['u:x', 'l:total'], entities }).toArray();
    expect(found).toMatchObject([{ x: 1.234, total: 0n }, { total: 14n }]);
  });

  test('deleted and updated rows leave the online store at the next materialize', async () => {
    const folder = copyOf(`${kind}_appended`);
    const { store } = await openTable(`${kind}: "${folder}"`);
    await store.materialize();
    copyOf(`${kind}_merged`, folder);
    await store.materialize();
    const found = await store.getOnline({ features: ['t:v'], entities: [1, 2, 3].map((id) => ({ id })) }).toArray();
    expect(found.map(({ v }) => v)).toEqual([null, 14, 30]);
  });

  test('a missing table, data file or column is an error, and the online rows stay', async () => {
    const folder = copyOf(`${kind}_created`);
    const { store, rows } = await openTable(`${kind}: "${folder}"`);
    await store.materialize();
    copyOf(`${kind}_appended`, folder);
    const files = readdirSync(folder, { recursive: true, encoding: 'utf8' });
    for (const name of files.filter((file) => file.endsWith('.parquet'))) rmSync(join(folder, name));
    await expect(rows()).rejects.toThrow(/lacks its file/);
    rmSync(folder, { recursive: true });
    await expect(store.materialize()).rejects.toThrow(/is not an? (Delta|Iceberg) table/);
    expect(await store.getOnline({ features: ['t:v'], entities: [{ id: 3 }] }).toArray()).toMatchObject([{ v: 30 }]);
    await store.close();
    const other = await openTable(`${kind}: ${tables}/${kind}_created`, '{ vv: int32 }');
    await expect(other.rows()).rejects.toThrow(/has no column "vv"/);
  });
});

test('a where reads the column that has the name now, after two were swapped', async () => {
  const { rows } = await openTable(`iceberg: ${tables}/iceberg_swapped, where: v < -2`);
  const kept = expected('iceberg_swapped').filter(({ v }) => Number(v) < -2);
  expect(kept).not.toEqual([]);
  expect(await rows()).toEqual(kept);
});

test('Delta partition values of every type are exact', async () => {
  const { rows } = await openTable(
    `delta: ${tables}/delta_partitions, timezone: Europe/Oslo`,
    '{ big: int64, flag: bool, x: float64, wall: timestamp }',
  );
  expect(await rows()).toEqual([
    { id: 0, big: 2n ** 53n + 1n, flag: true, x: 1e20, wall: '2025-03-01T08:00:00.000005Z' },
    { id: 1, big: -1n, flag: false, x: 1.5e-7, wall: null },
  ]);
});

test('a file that was imported into Iceberg is read by its name mapping', async () => {
  const { rows } = await openTable(`iceberg: ${tables}/iceberg_imported`, '{ x: int32 }');
  expect(await rows()).toEqual([
    { id: 1, x: 10 },
    { id: 2, x: 20 },
  ]);
});

test('a Delta log with an unknown feature or a gap is refused', async () => {
  const folder = copyOf('delta_appended');
  const { rows } = await openTable(`delta: "${folder}"`);
  const commit = (version: number) => `_delta_log/${String(version).padStart(20, '0')}.json`;
  put(folder, {
    [commit(2)]: JSON.stringify({ protocol: { minReaderVersion: 3, readerFeatures: ['catalogManaged'] } }),
  });
  await expect(rows()).rejects.toThrow(/table feature "catalogManaged"/);
  rmSync(join(folder, commit(1)));
  await expect(rows()).rejects.toThrow(/lacks the commit 1/);
  put(folder, { [commit(1)]: '{"add": {"pa' });
  await expect(rows()).rejects.toThrow(/metadata that cannot be read, in .*01\.json/);
});

test('where the current Iceberg metadata is unclear, the error asks for the file, which then decides', async () => {
  const folder = copyOf('iceberg_appended');
  const names = readdirSync(join(folder, 'metadata'))
    .filter((name) => name.endsWith('.metadata.json'))
    .sort();
  const [before, newest] = names.slice(-2).map((name) => join(folder, 'metadata', name));
  // A writer that lost a race to commit leaves such a file.
  copyFileSync(before!, newest!.replace(/-.{8}(?=.{28}\.metadata\.json$)/, '-00000000'));
  expect(readFileSync(before!, 'utf8')).not.toBe(readFileSync(newest!, 'utf8'));
  for (const [path, outcome] of [
    [folder, /of the same number.*Name the current metadata\.json/],
    [join(tables, 'remade'), /of two different tables/],
    [before, expected('iceberg_created')],
    [newest, expected('iceberg_appended')],
  ] as const) {
    const { store, rows } = await openTable(`iceberg: "${path}"`);
    if (outcome instanceof RegExp) await expect(rows()).rejects.toThrow(outcome);
    else expect(await rows()).toEqual(outcome);
    await store.close();
  }
});
