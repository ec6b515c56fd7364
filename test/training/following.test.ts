import { expect, test } from 'vitest';
import { lines, openRepo } from '../support/repo.js';
import { openShop, users } from './shop.js';

test('the bare name serves its newest version while the service only gains outputs', async () => {
  const { store, fit, change, warnings } = await openShop();
  const read = () => store.getHistorical({ service: 's', entities: users(2) }).toArray();
  await fit(1, 3);
  const fitted = await read();
  expect(fitted).toMatchObject([{ spend: 10, orders: 2n, f: [0.5, 2] }]);
  for (const [added, from, to] of [
    ['unused', 'spend, tier]', 'unused, spend, tier]'],
    ['most', 'aggregations: {', 'aggregations: { most: { function: max, column: amount, window: 1d },'],
    [
      'other',
      '- { from: log }',
      '- { from: log }\n      - { from: log, lookup_key: friend, rename: { orders: other } }',
    ],
    ['half', 'derived: {', 'derived: { half: { type: float64, sql: spend / 2 },'],
    ['again', 'output: f }', 'output: f }\n      - min_max_scaler: { input: twice, output: again }'],
  ] as const) {
    await change([from, to]);
    expect(await read()).toEqual(fitted);
    expect(warnings.at(-1)).toContain(`s@1 does not give ${added},`);
    expect(await store.versions()).toMatchObject([{ status: 'current' }]);
  }
  await change(['spend, tier]', 'unused, spend, tier]'], ['spend: 0', 'spend: 1']);
  await expect(read()).rejects.toThrow('has changed since s@1');
});

const model = (table: string, log: string, lookups: string, key = 'id') =>
  lines(
    `entities: { thing: { keys: { ${key}: string } } }`,
    `tables: { ${table} }`,
    `events: { ${log} }`,
    `feature_services: { s: { lookups: [${lookups}], pipeline: p } }`,
    'pipelines: { p: { stages: [{ vector_assembler: { inputs: [v, total], output: f } }] } }',
  );
const table = (name: string, features: string, more = '') =>
  `${name}: { entities: [thing], timestamp: ts, features: { ${features} }${more} }`;
const log = (name: string, columns: string, sum: string, column: string, more = '') =>
  `${name}: { entities: [thing], timestamp: ts, columns: { ${columns} }${more}, aggregations: { ${sum}: { function: sum, column: ${column}, window: all, where: ${column} > 1 } } }`;

test('a version follows a chain of renames, and gives what it gave', async () => {
  const firstLog = log('e', 'x: int64', 'total', 'x');
  const { store, put } = await openRepo({
    'd.yaml': model(table('t', 'v: int64'), firstLog, '{ from: t }, { from: e }'),
  });
  const ts = '2025-01-01T00:00:00Z';
  await store.write({ table: 't', input: [{ id: 'a', ts, v: 7 }] });
  await store.write({ table: 'e', input: [1, 2, 3].map((x) => ({ id: 'a', ts, x })) });
  await store.materialize();
  const entities = [{ id: 'a', event_timestamp: '2025-01-02T00:00:00Z' }];
  await store.fit({ service: 's', entities });
  const answers = async (service: string) => [
    await store.getHistorical({ service, entities }).toArray(),
    await store.getHistorical({ service, entities, fullFeatureNames: true }).toArray(),
    await store.getOnline({ service, entities: [{ id: 'a' }] }).toArray(),
    (await store.getOnlineFeatures({ service, entities: [{ id: 'a' }], fullFeatureNames: true })).columns.map(
      ({ name, values }) => [name, values],
    ),
    await store.score({ service, entities }).toArray(),
    (await store.verify({ service })).ok,
    await store.exportVersion({ version: 's@1' }),
  ];
  const fitted = await answers('s');
  expect(fitted[1]).toMatchObject([{ t__v: 7n, e__total: 5n, f: [7, 5] }]);
  const apply = async (yaml: string) => {
    put({ 'd.yaml': yaml });
    await store.apply();
    await store.materialize();
    expect(await answers('s@1')).toEqual(fitted);
  };

  const lookups = '{ from: t2, rename: { u: v } }, { from: e2, rename: { sum2: total } }';
  const secondLog = log('e2', 'y: { type: int64, renamed_from: x }', 'sum2', 'y', ', renamed_from: e');
  await apply(model(table('t2', 'u: { type: int64, renamed_from: v }', ', renamed_from: t'), secondLog, lookups));
  expect(await answers('s')).toEqual(fitted);

  // New objects take the old names. The service now reads those, and the version does not.
  const tables = `${table('t3', 'w: { type: int64, renamed_from: u }, v: int64', ', renamed_from: t2')}, ${table('t', 'v: int64')}`;
  const taken = '{ from: t }, { from: e2, rename: { sum2: total } }';
  await apply(model(tables, secondLog, taken));
  await expect(answers('s')).rejects.toThrow('has changed since s@1');
  await apply(model(tables, secondLog, taken, 'thing_id'));

  put({ 'd.yaml': model(`${table('t3', 'v: int64')}, ${table('t', 'v: int64')}`, secondLog, taken, 'thing_id') });
  await expect(store.apply({ allowDataLoss: true })).rejects.toThrow('s@1 reads t3:w, which is removed');
});
