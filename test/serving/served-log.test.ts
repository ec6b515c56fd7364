import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { FeatureStore, INTERNALS } from '../../src/feature-store.js';
import { LogBuffer } from '../../src/serving/log/log-buffer.js';
import { readLayouts } from '../../src/serving/log/log-tables.js';
import { literal, Sql } from '../../src/sql/sql.js';
import { makeRepo, openRepo } from '../support/repo.js';
import { onBothStores, openServer, tableOf } from '../support/serving.js';

const TS = '2025-01-01T00:00:00.000000Z';
const withService = (service: object, table: object = {}, name = 's') => ({
  'd.yaml': tableOf(table, { feature_services: { [name]: { lookups: [{ from: 't' }], log: {}, ...service } } }),
});
const ask = (id: number) => ({ service: 's', entities: [{ id }] });
const withoutRequest = ({ request_id, request_row, request_time, served_version, ...values }: any) => values;

async function sqlOf(store: any) {
  const project = await store[INTERNALS].project();
  const tables = async () => (await readLayouts(project)).map(({ table }) => `hindcast_p.${table}`);
  return { project, tables, query: (text: string) => project.engine.query(new Sql(text)) };
}

const VALUES = {
  big: ['int64', 2n ** 63n - 1n, -(2n ** 63n)],
  version: ['int32', -(2 ** 31), 7],
  odd: ['float64', Number.NaN, -Infinity],
  zero: ['float64', -0, 5e-324],
  single: ['float32', 0.1, 16777216],
  flag: ['bool', true, false],
  day: ['date', '1950-01-01', '2299-12-31'],
  at: ['timestamp', '1960-01-01T00:00:00.000001Z', '2200-01-01T00:00:00.999999Z'],
  text: ['string', "o'b\\\n\u0000\u{1F600}", ''],
  blob: ['bytes', '00ff80', ''],
  doc: ['json', { a: [1, null, 9007199254740993n] }, 'text'],
  list: ['array<float64>', [0.1, null, Number.NaN], []],
  ids: ['array<int64>', [9007199254740993n], [null]],
} as const;
const valuesAt = (index: number) => Object.fromEntries(Object.entries(VALUES).map(([name, all]) => [name, all[index]]));

onBothStores((kind) => {
  test('every way of serving logs every type exactly, and verify logs nothing', async () => {
    const stages = [
      { imputer: { input: 'single', output: 'filled' } },
      { vector_assembler: { inputs: ['filled', 'amount'], output: 'dense' } },
      { feature_hasher: { inputs: ['text', 'amount'], output: 'sparse', num_features: 1024 } },
    ];
    const service = {
      lookups: [{ from: 't' }],
      inputs: { amount: 'float64' },
      derived: { twice: { type: 'float64', sql: 'amount * 2' } },
      exclude: ['filled', 'flag'],
      pipeline: 'p',
      log: {},
    };
    const yaml = tableOf({ features: valuesAt(0) }, { feature_services: { s: service }, pipelines: { p: { stages } } });
    const { store, call, path } = await openServer(kind, { 'd.yaml': yaml });
    const rows = [1, 2].map((id) => ({ id, ts: TS, ...valuesAt(id) }));
    await store.push({ table: 't', rows, to: 'online_and_offline' });
    const entities = [1, 2, 3].map((id) => ({ id, amount: id / 3 }));
    await store.fit({ service: 's', entities: entities.map((row) => ({ ...row, event_timestamp: TS })) });

    const { columns, requestId } = await store.getOnlineFeatures({ service: 's', entities });
    const body = {
      feature_service: 's@1',
      full_feature_names: true,
      entities: { id: [1, 2, 3], amount: [1 / 3, 2 / 3, 1] },
    };
    const { headers } = await call('/get-online-features', body, { 'x-request-id': "mine-'1" });
    const bulk = await store.getOnline({ service: 's', entities }).toFile(path('out.jsonl'));
    await store.verify({ service: 's' });

    const logged = await store.served({ service: 's' }).toArray();
    expect(headers.get('x-request-id')).toBe("mine-'1");
    expect(logged.map((row) => [row.request_id, row.request_row, row.served_version])).toEqual(
      [requestId, "mine-'1", bulk.requestId].flatMap((id) => [0, 1, 2].map((row) => [id, row, 1])),
    );
    const answered = [0, 1, 2].map((row) => Object.fromEntries(columns.map(({ name, values }) => [name, values[row]])));
    expect(logged.map(withoutRequest)).toEqual([...answered, ...answered, ...answered]);
    const { flag, ...shown } = valuesAt(1);
    expect(logged[0]).toMatchObject(shown);
    expect(await store.verify({ service: 's@1', served: true })).toMatchObject({ ok: true, rows: 9 });
    for (const name of ['log.parquet', 'log.csv', 'log.arrow', 'log.jsonl']) {
      expect(await store.served({ service: 's' }).toFile(path(name))).toMatchObject({ rows: 9 });
    }

    await store.push({ table: 't', rows: [{ id: 1, ts: '2025-01-02', ...valuesAt(2) }], to: 'offline' });
    const { features } = await store.verify({ service: 's', served: true });
    expect(features.filter(({ different }) => different !== 3).map(({ name }) => name)).toEqual(['twice']);
    expect(features.find(({ name }) => name === 'ids')!.examples[0]).toMatchObject({
      cause: 'behind',
      served: [9007199254740993n],
      historical: [null],
    });
  });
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
  const { rows, notCompared } = await store.verify({ service: 's', served: true });
  expect([rows, notCompared.map(({ reason }) => reason)]).toEqual([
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
  const { tables, query } = await sqlOf(store);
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
  await query(`OPTIMIZE TABLE ${table} FINAL`);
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
