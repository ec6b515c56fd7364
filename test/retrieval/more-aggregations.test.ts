import { expect, test } from 'vitest';
import { Sql } from '../../src/sql/sql.js';
import { openRepo } from '../support/repo.js';
import { openScratchEngine } from '../support/scratch-engine.js';

const AGGREGATIONS = `
      mid: { function: median, column: x, window: 3h }
      p90: { function: quantile, q: 0.9, column: x, window: 3h }
      wild: { function: median, column: odd, windows: [90m, 150m, all] }
      common: { function: mode, column: big, window: all }
      recent: { function: last_n, n: 3, column: big, window: 3h }
      blobs: { function: last_n, n: 2, column: blob, window: 3h }
      stamps: { function: last_n, n: 2, column: seen, window: 3h }
      since: { function: time_since_last, window: all }
      large: { function: any, window: all, where: x > 50 }
      flagged: { function: any, column: flag, window: 90m }
      raised: { function: any, where: flag, window: 90m }
      before: { function: sum, column: x, window: 2h, offset: 2h }`;

const definitions = (aggregations = AGGREGATIONS) => `entities: { thing: { keys: { id: string } } }
events:
  e:
    entities: [thing]
    timestamp: ts
    source: { file: e.csv }
    columns: { x: int32, odd: float64, big: int64, blob: bytes, seen: timestamp, flag: bool }
    aggregations:${aggregations}
feature_services:
  s: { lookups: [{ from: e, defaults: { since: 86400 } }] }
`;

const at = (time: string) => `2025-01-01T${time}:00Z`;
const BIG = 2n ** 53n;
const EVENTS = [
  'id,ts,x,odd,big,blob,seen,flag',
  `a,${at('06:00')},5,nan,${BIG + 1n},00,,true`,
  `a,${at('07:00')},1,,${BIG},01,,true`,
  `a,${at('08:00')},2,1,${BIG + 1n},ff,${at('01:00')},true`,
  `a,${at('08:00')},5,2,${BIG},0a,,true`,
  `a,${at('09:00')},2,inf,${BIG + 3n},,,false`,
  `a,${at('10:00')},100,,,,,false`,
].join('\n');
const labels = `id,event_timestamp\na,${at('10:00')}\nz,${at('10:00')}\n`;

// NumPy gives 2 and 4.1 for the median and the 0.9 quantile of 1, 2, 2 and 5, and 2 for the median of 1, 2 and infinity.
const KNOWN = {
  ...{ mid: 2, p90: expect.closeTo(4.1, 12), wild_90m: Infinity, wild_150m: 2, wild_all: NaN, common: BIG },
  ...{
    recent: [BIG + 3n, BIG + 1n, BIG],
    blobs: ['ff', '0a'],
  },
  ...{ since: 3600, large: false, flagged: true, raised: false, before: 6n },
};
const EMPTY = { mid: null, common: null, recent: [], blobs: [], stamps: [], since: 86400, large: false, before: null };

test('the functions give known figures offline, online, in files, and in explain and audit', async () => {
  const { store, path, put } = await openRepo({ 'd.yaml': definitions(), 'e.csv': EVENTS, 'l.csv': labels });
  const request = { service: 's', entities: path('l.csv') };
  const offline = await store.getHistorical(request).toArray();
  expect(offline).toMatchObject([KNOWN, EMPTY]);

  await store.materialize({ end: at('10:00') });
  const trained = offline.map(({ event_timestamp, ...rest }) => rest);
  expect(await store.getOnline({ ...request, at: at('10:00') }).toArray()).toMatchObject(trained);
  // Until the next run, the time since an event stays as it was at the end of this one.
  expect(await store.getOnline({ ...request, at: at('12:00') }).toArray()).toMatchObject([{ since: 3600 }, EMPTY]);
  expect((await store.verify({ service: 's' })).ok).toBe(true);

  for (const name of ['out.parquet', 'out.csv']) {
    await store.getHistorical(request).toFile(path(name));
    expect((await store.audit({ service: 's', entities: path(name) })).ok, name).toBe(true);
  }

  const { lookups } = await store.explain({ features: ['e:before'], key: { id: 'a' }, at: at('10:00') });
  expect(lookups).toMatchObject([
    { span: '2h', offset: '2h', counts: { inside: 2, 'too recent': 3, 'in the future': 1 } },
  ]);
  expect([lookups[0]!.since, lookups[0]!.until].map((time) => time!.slice(11, 16))).toEqual(['06:00', '08:00']);

  // The first row counts the present and forgets the offset. The second is an event behind in both columns.
  put({ 'wrong.csv': `id,event_timestamp,since,before\na,${at('10:00')},0,9\na,${at('09:30')},5400,5\n` });
  const { features } = await store.audit({ service: 's', entities: path('wrong.csv') });
  expect(features).toMatchObject(['since', 'before'].map((name) => ({ name, leaked: 1, stale: 1, unexplained: 0 })));

  await store.materialize({ end: at('20:00') });
  const [emptied] = await store.getOnline({ ...request, at: at('20:00') }).toArray();
  expect(emptied).toMatchObject({ mid: null, recent: [], since: 36_000, large: true, before: null });

  for (const [from, to] of [
    ['q: 0.9', 'q: 0.8'],
    ['n: 3', 'n: 4'],
    ['offset: 2h', 'offset: 1h'],
  ] as const) {
    put({ 'd.yaml': definitions(AGGREGATIONS.replace(from, to)) });
    expect(JSON.stringify(await store.plan()), to).toContain(to.split(': ')[1]);
  }
  await store.apply();
  const [changed] = await store.getOnline({ ...request, at: at('20:00') }).toArray();
  expect(changed).toMatchObject({ before: null, since: 36_000 });
});

test('values keep their times in a table that stores a mostly null column as sparse', async () => {
  const { dir, store, put, path } = await openRepo({ 'l.csv': `id,event_timestamp\na,${at('01:00')}\n` });
  const engine = await openScratchEngine(dir);
  await engine.execute(new Sql('CREATE DATABASE clicks'));
  await engine.execute(
    new Sql(`CREATE TABLE clicks.rare (id String, ts DateTime64(6, 'UTC'), v Nullable(Int64))
      ENGINE = MergeTree ORDER BY (id, ts) SETTINGS nullable_serialization_version = 'allow_sparse'
      AS SELECT 'a', toDateTime64('2025-01-01', 6, 'UTC') + number * 60, if(number % 50 = 7, number, NULL) FROM numbers(100)`),
  );
  put({
    'd.yaml': `entities: { thing: { keys: { id: string } } }
events:
  e:
    entities: [thing]
    timestamp: ts
    source: { table: clicks.rare }
    columns: { v: int64 }
    aggregations:
      total: { function: sum, column: v, window: 20m }
      recent: { function: last_n, n: 3, column: v, window: all }`,
  });
  await store.apply();
  const rows = await store.getHistorical({ features: ['e:*'], entities: path('l.csv') }).toArray();
  expect(rows).toMatchObject([{ total: 57n, recent: [57n, 7n] }]);
});

test.each([
  ['f: { function: quantile, column: x, window: 1d }', 'quantile needs "q"'],
  ['f: { function: quantile, q: 90, column: x, window: 1d }', 'q'],
  ['f: { function: median, q: 0.5, column: x, window: 1d }', 'median takes no "q"'],
  ['f: { function: last_n, column: x, window: 1d }', 'last_n needs "n"'],
  ['f: { function: median, column: blob, window: 1d }', 'median cannot take "blob"'],
  ['f: { function: count }', 'needs "window"'],
  ['f: { function: count, window: 1d, windows: [2d] }', 'not both'],
  ['f: { function: count, window: 1d, offset: -1d }', 'Write a whole number and a unit'],
  [
    'f: { function: count, windows: [1d] }\n      f_1d: { function: count, window: 1d }',
    'both a window of "f" and an aggregation',
  ],
  ['f: { function: count, windows: [1d, 2d], where: x + }', 'd.yaml:9:'],
])('%s is refused', async (entry, message) => {
  await expect(
    openRepo({
      'd.yaml': definitions(`\n      ${entry}`).replace(', defaults: { since: 86400 }', ''),
      'e.csv': EVENTS,
    }),
  ).rejects.toThrow(message);
});
