import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { lineageOf } from '../../src/catalog/lineage.js';
import { describeModel } from '../../src/definitions/description/describe-model.js';
import { loadRepo } from '../../src/definitions/repo.js';
import { FeatureStore } from '../../src/index.js';
import { jsonLines } from '../support/cli.js';
import { column } from '../support/pipelines.js';
import { lines, makeRepo, openRepo } from '../support/repo.js';

const LABEL = 'name: y, from: orders, function: sum, column: amount, horizon: 2d, where: amount > 1 AND toYear(ts) > 0';
const YAML = lines(
  'entities: { user: { keys: { id: int64 } }, home: { keys: { home: string } } }',
  'tables:',
  '  users: { entities: [user], source: { file: users.csv }, features: { home: string } }',
  'events:',
  '  orders:',
  '    entities: [home]',
  '    timestamp: ts',
  '    source: { file: orders.csv }',
  '    columns: { amount: int64 }',
  '    aggregations: { orders: { function: count, window: all } }',
  'feature_services:',
  '  s:',
  '    lookups: [{ from: users }]',
  '    derived: { size: { type: int32, sql: length(home) } }',
  `    label: { ${LABEL} }`,
  '    pipeline: p',
  'pipelines:',
  '  p: { stages: [{ target_encoder: { input: home, output: mean, folds: 1 } }] }',
);
const FILES = {
  'd.yaml': YAML,
  'users.csv': lines('id,home', '1,a', '2,b', '3,'),
  'orders.csv': lines(
    'home,ts,amount',
    'a,2025-01-01,2',
    'a,2025-01-02,4',
    'a,2025-01-03,8',
    'b,2025-01-02,1',
    'b,2025-01-06,16',
    'b,2025-01-09,1',
  ),
};
const rows = (...pairs: [id: number, day: number][]) =>
  pairs.map(([id, day]) => ({ id, event_timestamp: `2025-01-0${day}` }));
const edited = (...edits: (readonly [string | RegExp, string])[]) => ({
  'd.yaml': edits.reduce((yaml, [from, to]) => yaml.replace(from, to), YAML),
});

test('fit leaves out the rows whose outcome is unknown, and those whose horizon crosses a boundary', async () => {
  const { store, path, infos, warnings } = await openRepo(FILES);
  const entities = rows([1, 1], [1, 2], [1, 3], [2, 5], [2, 7], [2, 8], [3, 1]);
  const fit = (options: object) =>
    store.fit({ service: 's', entities, outputDir: path('out'), format: 'jsonl', ...options });
  const part = (name: string) => jsonLines(readFileSync(path(`out/${name}.jsonl`), 'utf8'));
  await fit({ split: 'time:2025-01-04' });
  expect([column(part('train'), 'y'), column(part('test'), 'y')]).toEqual([
    [6, 12],
    [16, null],
  ]);
  expect(column(part('train'), 'mean')).toEqual([9, 9]);
  expect(infos.filter((text) => text.startsWith('Left out'))).toEqual([
    'Left out 1 row whose outcome is not known yet: the horizon of 2d ends after the newest event of orders (2025-01-09T00:00:00Z).',
    'Left out 1 row with an empty key or time.',
    'Left out 1 row in the gap of 2d before a boundary of the split.',
  ]);
  expect(warnings).toEqual([expect.stringContaining('"y" is null in 1 row')]);
  expect(JSON.parse(await store.exportVersion({ version: 's@1' }))).toMatchObject({
    labels_until: '2025-01-09T00:00:00.000000Z',
    rows: { train: 2, test: 2, unlabelled: 2 },
  });
  expect(await fit({ split: 'time:2025-01-04', gap: '0', labelsUntil: '2025-01-10' })).toMatchObject({
    trainRows: 3,
    testRows: 3,
  });
  expect(await fit({ split: 'random:0.8' })).toMatchObject({ trainRows: 4, testRows: 1 });
  await expect(fit({ labelsUntil: '2025-01-02' })).rejects.toThrow(/no row has a label.*--labels-until/);
});

test('only get-historical and fit compute the label, and they refuse a column of its name', async () => {
  const { store } = await openRepo(FILES);
  const request = { service: 's', entities: rows([1, 1]) };
  await store.fit(request);
  await store.materialize();
  const [row] = await store.getHistorical({ ...request, fullFeatureNames: true }).toArray();
  expect(Object.keys(row!)).toEqual(['id', 'event_timestamp', 'users__home', 'size', 'y', 'mean']);
  const untimed = { service: 's', entities: [{ id: 1 }] };
  for (const result of [store.score(untimed), store.getOnline(untimed)]) {
    expect(await result.toArray()).toEqual([{ id: 1n, home: 'a', size: 1, mean: 6 }]);
  }
  expect((await store.explain({ service: 's', key: { id: 1 } })).values).toEqual({ home: 'a', size: 1 });
  expect((await store.verify({ service: 's' })).ok).toBe(true);
  const given = { service: 's', entities: [{ ...request.entities[0], y: 0 }] };
  expect((await store.audit({ ...given, entities: [{ ...given.entities[0], home: 'a' }] })).ok).toBe(true);
  expect(await store.score(given).toArray()).toMatchObject([{ y: expect.toBeOneOf([0, 0n]) }]);
  await expect(store.fit(given)).rejects.toThrow('s computes its label "y" from orders');
  await expect(store.getHistorical(given).toArray()).rejects.toThrow('s computes its label "y" from orders');
  await expect(store.getHistorical(untimed).toArray()).rejects.toThrow('no column "event_timestamp"');
  const features = { features: ['users:home'], entities: [{ id: 1 }], labelsUntil: '2025-01-01' };
  await expect(store.getHistorical(features).toArray()).rejects.toThrow('--labels-until is for a label');
});

test('a version keeps its label, follows renames of what it reads, and holds that in place', async () => {
  const { store, put } = await openRepo(FILES);
  const labels = async (service: string, raw = false) =>
    column(await store.getHistorical({ service, raw, entities: rows([1, 1], [2, 1]) }).toArray(), 'y');
  await store.fit({ service: 's', entities: rows([1, 1]) });
  const renames = [
    ['  orders:\n', '  sales:\n    renamed_from: orders\n'],
    ['from: orders,', 'from: sales,'],
    [/amount/g, 'total'],
    ['total: int64', 'total: { type: int64, column: amount, renamed_from: amount }'],
  ] as const;
  put(edited(...renames));
  await store.apply();
  expect([await labels('s@1'), await labels('s')]).toEqual([
    [6n, null],
    [6n, null],
  ]);

  put(edited(...renames, ['horizon: 2d', 'horizon: 3d']));
  const plan = await store.plan();
  expect(plan.changes).toMatchObject([{ fields: [{ field: 'label.horizon', before: '2d', after: '3d' }] }]);
  expect(plan.breaks).toEqual([expect.stringContaining('fail until it is fitted again')]);
  await store.apply({ allowBreaking: true });
  expect([await labels('s@1'), await labels('s', true)]).toEqual([
    [6n, null],
    [14n, null],
  ]);

  put(edited(...renames, [/label: .*/, 'label: y'], ['type: int64, column', 'type: float64, column']));
  const { conflicts, breaks } = await store.plan();
  expect(conflicts).toEqual([expect.stringMatching(/s@1 reads sales:total for its label, which changes from int64/)]);
  expect(breaks).toContain('Requests for the service s with --raw can no longer get y.');
});

test('plan names a service whose label alone reads a changed log', async () => {
  const { store, put } = await openRepo(FILES);
  put(edited(['file: orders.csv', 'file: orders.csv, where: amount > 2']));
  expect((await store.plan()).changes).toMatchObject([{ name: 'orders', changesServices: ['s'] }]);
});

test.each([
  ['from: orders', 'from: users', 'a label is computed from an event log'],
  ['function: sum, column: amount', 'function: time_since_last', 'cannot be a label'],
  ['horizon: 2d', 'horizon: 0d', 'holds no event'],
  ['horizon: 2d', 'horizon: all', 'horizon'],
  ['column: amount, h', 'column: amont, h', 'Did you mean "amount"?'],
  ['where: amount', 'where: amont', 'orders has no column "amont"'],
  ['name: y', 'name: size', 'both the label and a derived feature'],
  ['name: y', 'name: id', 'both the label and a key of users'],
  ['name: y', 'name: y, lookup_key: id', 'is int64 as a key of users, and string as a key of orders'],
  ['    derived:', '    inputs: { y: int64 }\n    derived:', 'both the label and an input'],
  ['length(home)', 'y + 1', 'a derived feature that reads it would leak'],
  ['input: home', 'input: y', 'a stage that reads it would leak'],
  ['features: { home: string }', 'features: { home: int64 }', '"home" is int64 as users:home'],
])('a label with %s changed to %s is refused', async (from, to, message) => {
  const plan = async () => {
    const store = await FeatureStore.open(makeRepo({ ...FILES, ...edited([from, to]) }));
    await store.plan().finally(() => store.close());
  };
  await expect(plan()).rejects.toThrow(message);
});

test("the catalog shows the label, and its lineage links the label's log to the service", () => {
  const { model } = loadRepo(makeRepo(FILES));
  const objects = describeModel(model);
  const label = objects.flatMap(({ settings }) => settings).find(({ key }) => key === 'label');
  expect(label?.fact?.text).toBe(
    'y (int64): sum(amount) over the next 2d where amount > 1 AND toYear(ts) > 0; from orders by home',
  );
  expect(lineageOf(objects).edges).toContainEqual(['events.orders', 'service.s']);
});

test('a label can read a regrouped log that is not online, and be an array', async () => {
  const { store } = await openRepo({
    ...FILES,
    'more.yaml': lines(
      'events:',
      '  all: { entities: [], online: false, source: { events: orders }, aggregations: { n: { function: count, window: 1d } } }',
      'feature_services:',
      '  t: { inputs: { id: int64 }, label: { name: amount, from: all, function: last_n, n: 2, column: amount, horizon: 2d } }',
    ),
  });
  const entities = rows([1, 2], [1, 4], [1, 8]);
  expect(column(await store.getHistorical({ service: 't', entities }).toArray(), 'amount')).toEqual([
    [8n, 4n],
    [],
    null,
  ]);
  const many = Array.from({ length: 10 }, () => entities).flat();
  expect(await store.fit({ service: 't', entities: many })).toMatchObject({ trainRows: 20 });
  expect(await store.getOnline({ service: 't', entities: [{ id: 1 }] }).toArray()).toEqual([{ id: 1n }]);
});
