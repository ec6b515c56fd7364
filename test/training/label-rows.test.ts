import { expect, test } from 'vitest';
import { column } from '../support/pipelines.js';
import { lines, openRepo } from '../support/repo.js';

const label = (more = 'from: orders') => `label: { name: y, function: any, horizon: 2d, ${more} }`;
const COUNT = 'aggregations: { n: { function: count, window: all } }';
const FILES = {
  'd.yaml': lines(
    'entities: { user: { keys: { id: int64 } }, shop: { keys: { shop: int64 } } }',
    'tables:',
    '  users: { entities: [user], timestamp: ts, source: { file: users.csv }, features: { tier: string } }',
    '  latest: { entities: [user], timestamp: ts, source: { file: orders.csv }, features: { shop: int64 } }',
    'events:',
    '  orders:',
    '    { entities: [user], timestamp: ts, created_timestamp: made, source: { file: orders.csv },',
    `      columns: { shop: int64 }, ${COUNT} }`,
    `  shops: { entities: [shop], source: { events: orders }, ${COUNT} }`,
    'feature_services:',
    `  own: { lookups: [{ from: orders }], ${label()} }`,
    `  both: { lookups: [{ from: users }, { from: orders }], ${label()} }`,
    `  same_file: { lookups: [{ from: latest }], ${label('from: shops')} }`,
    `  own_time: { lookups: [{ from: orders }], ${label('from: orders, timestamp_lookup_key: start')} }`,
    `  own_key: { lookups: [{ from: orders }], ${label('from: shops')} }`,
  ),
  'users.csv': lines('id,ts,tier', '1,2025-01-01,a', '1,2025-01-04,b', '2,2025-01-03,b'),
  'orders.csv': lines(
    'id,ts,made,shop',
    '1,2025-01-01,2025-01-01,7',
    '1,2025-01-03,2025-01-03,7',
    '2,2025-01-03,2025-01-03,7',
    '3,2025-01-05,2025-01-06,7',
    '4,2025-01-05,2025-01-05,7',
    '1,2025-01-20,2025-01-20,7',
  ),
};
const PERIOD = { from: '2025-01-03', to: '2025-01-09' };
const STEPS = { ...PERIOD, every: '2d' };

test('it warns when the choice of rows or times gives the label away', async () => {
  const { store, warnings } = await openRepo(FILES);
  const cases: [options: object, ...warned: string[]][] = [
    [{ service: 'own', ...PERIOD }, "counts the row's own event"],
    [{ service: 'same_file', ...PERIOD }, "counts the row's own event"],
    [{ service: 'both', ...PERIOD }],
    // Users 2, 3 and 4 first order at one of the times. The table knows user 2 by then, and user 3 is stored late.
    [{ service: 'own', ...STEPS }, "in 3 rows, the key's first event"],
    [{ service: 'both', ...STEPS }, "in 2 rows, the key's first event"],
    [{ service: 'own', ...STEPS, asKnown: true }, "in 2 rows, the key's first event"],
    [{ service: 'own', ...STEPS, activeWithin: '30d' }],
    [{ service: 'own', at: '2025-01-04' }],
    [{ service: 'own', at: '2025-01-04', timezone: 'Asia/Tokyo' }, '2025-01-04 is read as UTC'],
    [{ service: 'own', at: '2025-01-04T00:00+09:00', timezone: 'Asia/Tokyo' }],
    [{ service: 'own', at: '2025-01-04', knownAt: '2025-01-04', labelsUntil: '2025-01-09' }, 'can miss its outcome'],
    [{ service: 'own', at: '2025-01-04', knownAt: '2025-01-09', labelsUntil: '2025-01-09' }],
  ];
  for (const [options, ...warned] of cases) {
    await store.getHistorical(options).toArray();
    expect(warnings.splice(0), JSON.stringify(options)).toEqual(warned.map((text) => expect.stringContaining(text)));
  }
  const fit = { service: 'own', ...STEPS, activeWithin: '30d', split: 'time:2025-01-06' };
  await store.fit({ ...fit, gap: '2d' });
  await store.score({ service: 'own', ...PERIOD }).toArray();
  expect(warnings).toEqual([]);
  await store.fit({ ...fit, gap: '1d' });
  expect(warnings).toEqual([expect.stringContaining("--gap is shorter than the label's horizon of 2d")]);
});

test("generated rows hold the label's time, and need its keys, only where the label is computed", async () => {
  const { store } = await openRepo(FILES);
  const at = '2025-01-02';
  const labelled = await store.getHistorical({ service: 'own_time', at }).toArray();
  expect(column(labelled, 'y')).toEqual([true]);
  expect(column(labelled, 'start')).toEqual(column(labelled, 'event_timestamp'));
  await expect(store.getHistorical({ service: 'own_key', at }).toArray()).rejects.toThrow(
    'cannot supply (shop) for the label, which reads shops',
  );
  for (const service of ['own_time', 'own_key']) {
    const [row] = await store.score({ service, at }).toArray();
    expect(Object.keys(row!)).toEqual(['id', 'event_timestamp', 'n']);
  }
});
