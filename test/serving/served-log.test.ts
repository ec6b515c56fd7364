import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { mergeParts } from '../../src/engine/tables.js';
import { FeatureStore, INTERNALS } from '../../src/feature-store.js';
import { LogBuffer } from '../../src/serving/log/log-buffer.js';
import { readLayouts } from '../../src/serving/log/log-tables.js';
import { literal, Sql } from '../../src/sql/sql.js';
import { makeRepo, openRepo } from '../support/repo.js';
import { onBothStores, openServer, tableOf } from '../support/serving.js';
import { logsEveryType } from './served-types.js';

const TS = '2025-01-01T00:00:00.000000Z';
const withService = (service: object, table: object = {}, name = 's') => ({
  'd.yaml': tableOf(table, { feature_services: { [name]: { lookups: [{ from: 't' }], log: {}, ...service } } }),
});
const ask = (id: number) => ({ service: 's', entities: [{ id }] });

async function sqlOf(store: any) {
  const project = await store[INTERNALS].project();
  const tables = async () => (await readLayouts(project)).map(({ table }) => `hindcast_p.${table}`);
  return { project, tables, query: (text: string) => project.engine.query(new Sql(text)) };
}

onBothStores((kind) => {
  test('every way of serving logs every type exactly, and verify logs nothing', () => logsEveryType(kind));
});

test('a sample keeps its share of the rows, and a refused request leaves none', async () => {
  const services = { s: { lookups: [{ from: 't' }], log: { sample: 0.2 } }, quiet: { lookups: [{ from: 't' }] } };
  const files = { 'd.yaml': tableOf({}, { feature_services: services }) };
  const { store, call } = await openServer('clickhouse', files, { maxResponseSize: 2000 });
  const entities = Array.from({ length: 5000 }, (_, id) => ({ id }));
  const tooLarge = { feature_service: 's', entities: { id: entities.map(({ id }) => id) } };
  expect((await call('/get-online-features', tooLarge)).status).toBe(413);
  expect(await store.served({ service: 's' }).toArray()).toEqual([]);

  const { requestId } = await store.getOnlineFeatures({ service: 's', entities, at: '2025-01-01' });
  await store.getOnline({ service: 's', entities, at: '2025-01-02' }).toArray();
  for (const filter of [{ requestId }, { to: '2025-01-02' }, { from: '2025-01-02' }]) {
    const rows = await store.served({ service: 's', ...filter }).toArray();
    // Six standard deviations.
    expect(Math.abs(rows.length - 1000)).toBeLessThan(170);
    expect(rows.filter((row) => Number(row.id) !== row.request_row)).toEqual([]);
  }
  expect((await call('/metrics')).text).toContain('hindcast_log_dropped_rows_total{service="s"} 0');

  expect(await store.getOnlineFeatures({ service: 'quiet', entities: [{ id: 1 }] })).not.toHaveProperty('requestId');
  await expect(store.served({ service: 'quiet' }).toArray()).rejects.toThrow('the service quiet has no log');
  await expect(store.served({ service: 'qiuet' }).toArray()).rejects.toThrow('unknown feature service "qiuet"');
});

test('a log outlasts changes to its service, and goes with a teardown', async () => {
  const { store, put, warnings } = await openRepo(
    withService({ inputs: { n: 'int32', a: 'array<int32>', x: 'string' } }),
  );
  await store.push({ table: 't', rows: [{ id: 1, ts: TS, v: 5 }], to: 'online_and_offline' });
  await store.getOnlineFeatures({ service: 's', entities: [{ id: 1, n: 2, a: [1], x: 'one' }] });
  put(
    withService({
      inputs: { n: 'int64', a: 'array<int64>', x: 'bool' },
      derived: { d: { type: 'int64', sql: 'v + n' } },
    }),
  );
  await store.apply();
  await store.getOnlineFeatures({ service: 's', entities: [{ id: 1, n: 3, a: null, x: true }] });

  const lookups = [{ from: 'u' }];
  const table = {
    entities: ['thing'],
    timestamp: 'ts',
    renamed_from: 't',
    features: { w: { type: 'int64', renamed_from: 'v' } },
  };
  const renamed = { entities: { thing: { keys: { id: 'int64' } } }, feature_services: { other: { lookups } } };
  put({ 'd.yaml': stringify({ ...renamed, tables: { u: table } }) });
  await store.apply();
  expect(await store.served({ service: 's' }).toArray()).toMatchObject([
    { version: null, id: 1n, n: 2n, a: [1n], x: null, x__string: 'one', v: 5n, d: null },
    { version: null, id: 1n, n: 3n, a: null, x: true, x__string: null, v: 5n, d: 8n },
  ]);
  expect(await store.verify({ service: 's', served: true })).toMatchObject({ ok: true, rows: 2, notCompared: [] });

  put({ 'd.yaml': stringify({ ...renamed, tables: { u: { ...table, features: { z: 'int64' } } } }) });
  await store.apply({ allowDataLoss: true });
  const { ok, rows, notCompared } = await store.verify({ service: 's', served: true });
  expect([ok, rows, notCompared.map(({ reason }) => reason)]).toEqual([
    false,
    0,
    Array(2).fill('they read u:w, which is removed'),
  ]);

  warnings.length = 0;
  await store.teardown();
  expect(warnings).toEqual([]);
  expect(await (await sqlOf(store)).query("SELECT 1 FROM system.databases WHERE name = 'hindcast_p'")).toEqual([]);
});

test('rows are compared with the table that they read, even after another has taken its name', async () => {
  const { store, put } = await openRepo(withService({}));
  const serve = async (v: number) => {
    await store.push({ table: 't', rows: [{ id: 1, ts: TS, v }], to: 'online_and_offline' });
    await store.getOnlineFeatures(ask(1));
  };
  await serve(5);
  const { tables, ...rest } = parse(withService({})['d.yaml']);
  put({ 'd.yaml': JSON.stringify({ ...rest, tables: { ...tables, old: { ...tables.t, renamed_from: 't' } } }) });
  await store.apply();
  await serve(6);
  expect(await store.served({ service: 's' }).toArray()).toMatchObject([{ v: 5n }, { v: 6n }]);
  expect(await store.verify({ service: 's', served: true })).toMatchObject({ ok: true, rows: 2 });
});

test('expired rows are never shown, and are deleted', async () => {
  const { store, put } = await openRepo(withService({ log: { retention: 'none' } }));
  const { project, tables, query } = await sqlOf(store);
  const retain = async (retention: string) => {
    put(withService({ log: { retention } }));
    await store.apply();
  };
  const ids = async () => (await store.served({ service: 's' }).toArray()).map(({ id }) => Number(id));
  await store.getOnlineFeatures(ask(1));
  await ids();
  const [table] = await tables();
  const stored = async () => (await query(`SELECT id FROM ${table} ORDER BY id`)).map(({ id }) => Number(id));
  const addOld = (id: number, days: number) =>
    query(`INSERT INTO ${table} (_hc_logged_at, id) SELECT now() - INTERVAL ${days} DAY, ${id}`);
  await addOld(2, 3);
  await addOld(3, 40);
  expect(await ids()).toEqual([3, 2, 1]);
  await retain('9999999w');
  expect(await ids()).toEqual([3, 2, 1]);
  await retain('30d');
  expect(await stored()).toEqual([1, 2]);
  await addOld(4, 31);
  await mergeParts(project, new Sql(table!));
  expect(await stored()).toEqual([1, 2]);

  await retain('200ms');
  await store.getOnlineFeatures(ask(5));
  await setTimeout(250);
  expect(await ids()).toEqual([]);
  await retain('none');
  expect(await ids()).toEqual([]);
  put(withService({ log: undefined }));
  await store.apply();
  expect(await tables()).toEqual([]);
});

test('a full buffer drops rows and counts them, and a newer format is refused', async () => {
  const { store, warnings } = await openRepo(withService({}));
  const { project, tables, query } = await sqlOf(store);
  await store.getOnlineFeatures(ask(1));
  await store.served({ service: 's' }).toArray();
  const [layout] = await readLayouts(project);

  // Each of these rows takes 25 bytes.
  const buffer = new LogBuffer(project, 100);
  for (let row = 0; row < 10; row++) {
    buffer.add(layout!, (out) => {
      out.text('r');
      out.int32(row);
      out.int64(0n);
      out.int64(BigInt(Date.now()) * 1000n);
      for (let nulls = 0; nulls < 3; nulls++) out.byte(1);
    });
  }
  expect(buffer.counts.get('s')).toEqual({ written: 0, buffered: 4, dropped: 6 });
  await buffer.close();
  expect(buffer.counts.get('s')).toEqual({ written: 4, buffered: 0, dropped: 6 });
  expect(warnings).toEqual([expect.stringContaining('left out of its log: the buffer is full')]);
  expect(await store.served({ service: 's', requestId: 'r' }).toArray()).toHaveLength(4);

  await query(
    `ALTER TABLE ${(await tables())[0]} MODIFY COMMENT ${literal(JSON.stringify({ ...layout, format: 2 })).text}`,
  );
  await expect(store.served({ service: 's' }).toArray()).rejects.toThrow('the log of s has format version 2');
});

test('a log with a share or retention that makes no sense is refused', async () => {
  const validate = async (log: object) => (await FeatureStore.open(makeRepo(withService({ log })))).validate();
  await expect(validate({ sample: 10 })).rejects.toThrow(/sample/);
  await expect(validate({ retention: '0d' })).rejects.toThrow('would keep no row');
});
