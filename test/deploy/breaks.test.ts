import { expect, test } from 'vitest';
import { type FeatureStore, HindcastError } from '../../src/index.js';
import { hour } from '../support/owned.js';
import { lines, openRepo } from '../support/repo.js';

// Real requests and pushes are the oracle: a plan must name a client's table or service exactly when one of them stops
// working after the apply.

const YAML = lines(
  'entities: { thing: { keys: { id: string } }, place: { keys: { zip: int64 } } }',
  'tables:',
  '  timed: { entities: [thing], timestamp: ts, push_source: feed, features: { v: int64, spare: { type: int32, column: Extra } } }',
  '  fixed: { entities: [place], features: { size: int32, zone: string } }',
  '  cold: { entities: [thing], online: false, features: { c: int32 } }',
  '  trained: { entities: [thing], timestamp: ts, lookback: 9d, features: { m: float64 } }',
  'events:',
  '  log: { entities: [thing], timestamp: at, columns: { x: int64 }, aggregations: { n: { function: count, window: all } } }',
  'feature_services:',
  '  plain: { lookups: [{ from: timed, features: [v] }], inputs: { k: int64 }, derived: { d: { type: int64, sql: v } } }',
  '  model: { lookups: [{ from: trained, features: [m] }], pipeline: p }',
  'pipelines:',
  '  p: { stages: [{ vector_assembler: { inputs: [m], output: f } }] }',
  '  q: { stages: [{ vector_assembler: { inputs: [v], output: g } }] }',
);

const BIG = 3_000_000_000;
const key = { id: 'a' };
const when = { event_timestamp: hour(9) };

/** Each client, by the name that it uses. A read returns its row, whose columns the client goes on to use. */
function clients(store: FeatureStore): [name: string, call: () => Promise<unknown>][] {
  const reads = (
    name: string,
    selection: object,
    row: Record<string, string | number>,
    time: object,
    online = true,
  ) => {
    const historical = (asKnown: boolean) => async () =>
      (await store.getHistorical({ ...selection, entities: [{ ...row, ...time }], asKnown }).toArray())[0];
    const served = async () => {
      const { columns } = await store.getOnlineFeatures({ ...selection, entities: [row] });
      return Object.fromEntries(columns.map((column) => [column.name, true]));
    };
    return [historical(true), ...(online ? [served] : [])].map((call): [string, () => Promise<unknown>] => [
      name,
      call,
    ]);
  };
  const push = (
    table: string,
    to: 'online' | 'offline',
    row: Record<string, unknown>,
  ): [string, () => Promise<unknown>] => [table, () => store.push({ table, to, rows: [row] })];
  const timedRow = { ...key, ts: '2025-03-01 01:00:00', v: BIG, spare: 1 };
  return [
    ...reads('timed', { features: ['timed:v', 'timed:spare'] }, key, when),
    ...reads('fixed', { features: ['fixed:size', 'fixed:zone'] }, { zip: BIG }, {}),
    ...reads('cold', { features: ['cold:c'] }, key, {}, false),
    ...reads('log', { features: ['log:*', 'cold:*'] }, key, when, false),
    ...reads('log', { features: ['log:n'] }, key, when),
    ...reads('plain', { service: 'plain' }, { ...key, k: BIG }, when),
    ...reads('model', { service: 'model' }, key, when),
    ...reads('model', { service: 'model', raw: true }, key, when),
    ...reads('model@1', { service: 'model@1' }, key, when),
    push('timed', 'online', timedRow),
    push('feed', 'online', timedRow),
    push('timed', 'offline', timedRow),
    push('fixed', 'online', { zip: BIG, size: 1, zone: 'z' }),
    push('cold', 'offline', { ...key, c: 1 }),
    push('log', 'offline', { ...key, at: hour(1), x: BIG }),
  ];
}

type Edit = readonly [from: string | RegExp, to: string];

const BREAKING: Record<string, Edit[]> = {
  'a removed service': [[/ {2}plain:.*\n/, '']],
  'a renamed service': [['  plain:', '  simple:']],
  'a removed table': [[/ {2}fixed:.*\n/, '']],
  'a renamed table': [['  fixed: {', '  firm: { renamed_from: fixed,']],
  'a removed feature': [[', zone: string', '']],
  'a renamed feature': [['zone: string', 'area: { type: string, renamed_from: zone }']],
  'a renamed aggregation': [['{ n: {', '{ total: {']],
  'a renamed key': [['zip: int64', 'code: int64']],
  'a new key': [['zip: int64', 'zip: int64, land: string']],
  'a narrower key': [['zip: int64', 'zip: int32']],
  'a narrower feature': [['v: int64', 'v: int32']],
  'a narrower event column': [['x: int64', 'x: int32']],
  'a narrower input': [['k: int64', 'k: int32']],
  'a new input': [['k: int64', 'k: int64, j: int32']],
  'an input that becomes an output': [['inputs: { k: int64 }, derived: {', 'derived: { k: { type: int64, sql: v },']],
  'a new lookup by another key': [['features: [v] }', 'features: [v] }, { from: fixed }']],
  'a new lookup that is not online': [['features: [v] }', 'features: [v] }, { from: cold }']],
  'another lookup key': [['features: [v] }', 'features: [v], lookup_key: other }']],
  'another time column': [['plain: {', 'plain: { timestamp_lookup_key: seen,']],
  'an excluded output': [['plain: {', 'plain: { exclude: [d],']],
  'full feature names': [
    ['plain: {', 'plain: { full_feature_names: true,'],
    ['sql: v', 'sql: timed__v'],
  ],
  'a new key for a raw request': [['features: [m] }', 'features: [m] }, { from: fixed }']],
  'a new pipeline': [['plain: {', 'plain: { pipeline: q,']],
  'a removed pipeline': [[', pipeline: p', '']],
  'a changed stage': [['output: f', 'output: h']],
  'a lookback that outdates a version': [['9d', '8d']],
  'a new feature that pushes must carry': [['v: int64', 'v: int64, w: bool']],
  'a new feature of a static table': [['size: int32', 'size: int32, w: bool']],
  'a new event column': [['x: int64', 'x: int64, y: bool']],
  'an aggregation named like a feature': [['{ n: {', '{ c: { function: count, window: 1d }, n: {']],
  'a renamed time': [['timestamp: at', 'timestamp: happened']],
  'a new timestamp': [['fixed: {', 'fixed: { timestamp: ts,']],
  'a new created_timestamp': [['fixed: {', 'fixed: { created_timestamp: made,']],
  'a new valid_until': [['timed: {', 'timed: { valid_until: ends,']],
  'a table that goes offline': [['timed: {', 'timed: { online: false,']],
  'a log that goes offline': [['log: {', 'log: { online: false,']],
  "a version's table that goes offline": [['trained: {', 'trained: { online: false,']],
  'a removed push_source': [[' push_source: feed,', '']],
  'a push_source that another table joins': [['fixed: {', 'fixed: { push_source: feed,']],
  'a source for a written table': [['timed: {', 'timed: { source: { file: timed.csv },']],
};

const HARMLESS: Record<string, Edit[]> = {
  'a description': [['timed: {', 'timed: { description: words,']],
  'a lookback': [['timed: {', 'timed: { lookback: 1d,']],
  'a wider feature': [['size: int32', 'size: int64']],
  'a new aggregation': [['{ n: {', '{ recent: { function: count, window: 1d }, n: {']],
  'a removed event column': [['columns: { x: int64 }, ', '']],
  'a removed input': [['inputs: { k: int64 }, ', '']],
  'a new derived feature': [['model: {', 'model: { derived: { e: { type: float64, sql: m } },']],
  'a new lookup of a fitted service': [['features: [m] }', 'features: [m] }, { from: timed }']],
  'a new feature of a static table that is not online': [['c: int32', 'c: int32, w: bool']],
};

test('a plan names the clients that a change breaks, and none when it breaks none', async () => {
  const { store, put } = await openRepo({ 'd.yaml': YAML, 'timed.csv': 'id,ts,v,Extra\n' });
  await store.write({ table: 'trained', input: [{ ...key, ts: hour(1), m: 1 }] });
  await store.fit({ service: 'model', entities: [{ ...key, ...when }] });
  await store.materialize();
  const calls = clients(store);
  const columnsBefore: string[][] = [];
  for (const [, call] of calls) columnsBefore.push(Object.keys((await call()) ?? {}).filter((name) => name !== 'k'));

  for (const [change, edits] of Object.entries({ ...BREAKING, ...HARMLESS })) {
    put({ 'd.yaml': edits.reduce((yaml, [from, to]) => yaml.replace(from, to), YAML) });
    const { changes, breaks } = await store.plan();
    expect(changes, change).not.toEqual([]);
    await store.apply({ allowDataLoss: true });
    const broken = new Set<string>();
    for (const [index, [name, call]] of calls.entries()) {
      const works = await call().then(
        (row) => columnsBefore[index]!.every((column) => column in Object(row)),
        (error) => (error instanceof HindcastError ? false : Promise.reject(error)),
      );
      if (!works) broken.add(name);
    }
    // A push to `feed` is a push to `timed`, so a plan need name only the table.
    if (broken.has('timed')) broken.delete('feed');
    const unnamed = [...broken].filter((name) => !breaks.some((sentence) => sentence.split(/[ :]/).includes(name)));
    expect.soft(unnamed, `${change}: ${breaks}`).toEqual([]);
    expect
      .soft([broken.size > 0, breaks.length > 0], `${change}: ${breaks}`)
      .toEqual(Array(2).fill(change in BREAKING));
    put({ 'd.yaml': YAML });
    await store.apply({ allowDataLoss: true });
    await store.write({ table: 'trained', input: [{ ...key, ts: hour(1), m: 1 }], online: true });
  }
}, 240_000);
