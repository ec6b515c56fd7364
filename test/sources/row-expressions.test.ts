import { Readable } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import type { FeatureStore, Row } from '../../src/index.js';
import { storeFormatOf } from '../../src/registry/store-format.js';
import { hasRedis, startRedis } from '../support/redis.js';
import { lines, openRepo } from '../support/repo.js';

const ENTITY = 'entities: { customer: { keys: { id: string } } }';
const AT = '2025-03-01T00:00:00Z';
const KEYS = ['a', 'b', 'c'];
const entities = KEYS.map((id) => ({ id, event_timestamp: AT }));

async function column(rows: { toArray(): Promise<Row[]> }, name: string) {
  return (await rows.toArray()).map((row) => row[name]);
}
const historical = (store: FeatureStore, table: string, name: string) =>
  column(store.getHistorical({ features: [`${table}:${name}`], entities }), name);
const online = (store: FeatureStore, table: string, name: string) =>
  column(store.getOnline({ features: [`${table}:${name}`], entities }), name);

const sales = Array.from({ length: 60 }, (_, index) => ({
  id: index % 4 === 3 ? '' : (KEYS[(index * 7) % 3] ?? ''),
  ts: `2025-01-${String((index % 28) + 1).padStart(2, '0')} 09:${String(index).padStart(2, '0')}:00`,
  n: ((index * 5) % 7) - 1,
  price: ((index * 3) % 11) / 4,
}));
type Sale = (typeof sales)[number];
const csv = (some: Sale[]) => lines('id,ts,n,price', ...some.map((sale) => Object.values(sale).join(',')));
const ofEachKey = <T>(kept: Sale[], value: (own: Sale[]) => T) =>
  KEYS.map((key) => value(kept.filter(({ id }) => id === key).toSorted((a, b) => a.ts.localeCompare(b.ts))));

const SOURCES = {
  copied: 'file: sales',
  'read in place': `query: "SELECT * FROM file('sales/*.csv', CSVWithNames, 'id String, ts String, n Int64, price Float64')"`,
};

test.each(Object.entries(SOURCES))('a source that is %s is filtered and computed', async (_, source) => {
  // `share` would divide by zero on rows that the `where` leaves out.
  const fields =
    '{ n: int64, price: float64, total: { type: float64, sql: n * price }, share: { type: int64, sql: "intDiv(60, n) + toDayOfMonth(ts)" } }';
  const yaml = (where: string) =>
    lines(
      ENTITY,
      `tables: { last: { entities: [customer], timestamp: ts, source: { ${source}, where: ${where} }, features: ${fields} } }`,
      `events: { log: { entities: [customer], timestamp: ts, source: { ${source}, where: ${where} }, columns: ${fields},`,
      '  aggregations: { spend: { function: sum, column: total, window: all } } } }',
      'feature_services: { s: { lookups: [{ from: last, features: [share] }] } }',
    );
  const { store, put } = await openRepo({
    'd.yaml': yaml('id IS NOT NULL AND n > 0'),
    'sales/1.csv': csv(sales.slice(0, 30)),
  });
  const check = async (kept: Sale[]) => {
    const spend = ofEachKey(kept, (own) => own.reduce((sum, { n, price }) => sum + n * price, 0));
    const share = ofEachKey(kept, (own) => own.map(({ n, ts }) => Math.trunc(60 / n) + Number(ts.slice(8, 10))).at(-1));
    await store.materialize();
    expect(await historical(store, 'log', 'spend')).toEqual(spend);
    expect(await online(store, 'log', 'spend')).toEqual(spend);
    expect((await online(store, 'last', 'share')).map(Number)).toEqual(share);
  };
  await check(sales.slice(0, 30).filter(({ n }) => n > 0));
  put({ 'sales/2.csv': csv(sales.slice(30)) });
  await check(sales.filter(({ n }) => n > 0));

  put({ 'd.yaml': yaml(`"id != '' AND total > 2 AND ts < '2025-01-20'"`) });
  const { changes } = await store.apply();
  expect(changes.find(({ name }) => name === 'last')).toMatchObject({
    fields: [{ field: 'source.where' }],
    changesServices: ['s'],
  });
  await check(sales.filter(({ n, price, ts }) => n * price > 2 && ts < '2025-01-20'));

  put({ 'd.yaml': yaml('n > 0') });
  await store.apply();
  await expect(historical(store, 'last', 'total')).rejects.toThrow(/nothing in the column "id".*AND id IS NOT NULL/);
});

const written = (total: string, more = '') =>
  lines(
    ENTITY,
    `tables: { t: { entities: [customer], created_timestamp: seen, features: { n: int64, m: int64, total: ${total}${more} } } }`,
    'feature_services: { s: { lookups: [{ from: t, features: [total] }], pipeline: p } }',
    'pipelines: { p: { stages: [{ standard_scaler: { input: total, output: scaled } }] } }',
  );

test.for(['clickhouse', 'redis'])(
  'written rows are computed, and again after a change, on %s',
  async (kind, { skip }) => {
    if (kind === 'redis' && !hasRedis) skip();
    const redis = kind === 'redis' ? await startRedis() : undefined;
    onTestFinished(() => redis?.remove());
    const config = `project: p\n${redis ? `online_store: { redis: "${redis.url}" }\n` : ''}`;
    const { store, put } = await openRepo({
      'feature_store.yaml': config,
      'd.yaml': written('{ type: int64, sql: n * m }'),
    });
    expect(storeFormatOf(await store.definitions())).toBe(2);
    const seen = '1969-07-20T00:00:00Z';
    await store.write({ table: 't', input: [{ id: 'a', seen, n: 2, m: 3 }], online: true });
    await store.push({ table: 't', rows: [{ id: 'a', seen, m: 5 }], to: 'online_and_offline' });
    await store.follow({
      table: 't',
      input: Readable.from([Buffer.from(lines(JSON.stringify({ id: 'b', seen, n: 4, m: 7 })))]),
      online: true,
    });
    await store.push({ table: 't', rows: [{ id: 'c', seen, n: 6, m: 9, total: 1 }] });
    const numbers = async (values: Promise<unknown[]>) => (await values).map((value) => value && Number(value));
    expect(await numbers(historical(store, 't', 'total'))).toEqual([10, 28, null]);
    expect(await numbers(online(store, 't', 'total'))).toEqual([10, 28, 54]);

    const huge = { id: 'a', seen, n: 2n ** 62n, m: 4 };
    const misfit = { kind: 'input', message: expect.stringMatching(/computed column "total" is declared int64/) };
    await expect(store.push({ table: 't', rows: [huge] })).rejects.toMatchObject(misfit);
    await expect(store.write({ table: 't', input: [huge] })).rejects.toMatchObject(misfit);

    put({
      'd.yaml': written(
        '{ type: int64, sql: n + m + toYear(seen) }',
        ', both: { type: array<int64>, sql: "[n, total]" }',
      ),
    });
    await store.apply();
    expect(await numbers(historical(store, 't', 'total'))).toEqual([1976, 1980, null]);
    expect(await numbers(online(store, 't', 'total'))).toEqual([1976, 1980, 1984]);
    await store.push({ table: 't', rows: [{ id: 'b', seen, n: 1, m: null }] });
    expect((await online(store, 't', 'both')).map(String)).toEqual(['2,1976', '1,', '6,1984']);
    if (redis) return;

    await store.fit({ service: 's', entities });
    put({ 'd.yaml': written('{ type: int64, sql: n - m }') });
    expect((await store.plan()).conflicts).toEqual([expect.stringContaining('t:total, whose definition changes')]);
    put({
      'd.yaml': written('{ type: int64, sql: k + m + toYear(seen) }').replace(
        'n: int64',
        'k: { type: int64, renamed_from: n }',
      ),
    });
    expect((await store.plan()).conflicts).toEqual([]);
  },
);

test('a changed expression is never served with its old values, and mistakes are reported at their line', async () => {
  const yaml = (sql: string, given = 'int64') =>
    lines(
      ENTITY,
      'tables:',
      `  t: { entities: [customer], source: { file: t.csv, where: n < 9 }, features: { n: int64, x: { type: int64, sql: ${sql} } } }`,
      'events:',
      `  e: { entities: [customer], timestamp: ts, columns: { n: int64, y: ${given}, x: { type: int64, sql: ${sql} } },`,
      '    aggregations: { sum_x: { function: sum, column: x, window: all } } }',
    );
  const { store, put } = await openRepo({ 'd.yaml': yaml('n * 2'), 't.csv': lines('id,n', 'a,1') });
  const events = [3, 4].map((n) => ({ id: 'a', ts: '2025-01-01', n, y: 0 }));
  await store.write({ table: 'e', input: events });
  await store.materialize();
  await store.push({
    table: 't',
    rows: [
      { id: 'b', n: 9 },
      { id: 'c', n: 8 },
    ],
  });
  expect((await online(store, 't', 'x')).map(String)).toEqual(['2', 'null', '16']);

  put({ 'd.yaml': yaml('n * 10') });
  await store.apply();
  expect(await online(store, 't', 'x')).toEqual([null, null, null]);
  expect((await online(store, 'e', 'sum_x'))[0]).toBeNull();
  expect(await store.write({ table: 'e', input: events })).toMatchObject({ repeated: true });
  await store.materialize();
  expect(String((await online(store, 't', 'x'))[0])).toBe('10');
  expect(String((await online(store, 'e', 'sum_x'))[0])).toBe('70');

  put({ 'd.yaml': yaml('n * 10', '{ type: int64, sql: n }') });
  expect((await store.plan()).breaks).toEqual([expect.stringContaining('can no longer set y')]);
  await expect(store.apply()).rejects.toThrow('the written values of y');
  for (const [sql, message] of [
    ['n + rand()', /d\.yaml:3:\d+ rand\(\)/],
    ['nn', /d\.yaml:3:\d+ t declares no "nn"/],
    ['x + 1', /d\.yaml:5:\d+ "x" is not defined yet/],
    ['toString(n)', /"x" is declared int64, but this gives String/],
    ['n, column: n', /both "sql" and a column/],
  ] as const) {
    put({ 'd.yaml': yaml(sql) });
    await expect(store.plan()).rejects.toThrow(message);
  }
});
