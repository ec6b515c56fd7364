import { Redis } from 'ioredis';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FittedPipeline } from '../../src/index.js';
import { run, succeed } from '../support/cli.js';
import { isoTime } from '../support/oracle.js';
import { hasRedis, startRedis } from '../support/redis.js';
import { lines, makeRepo, openRepo } from '../support/repo.js';
import { drawScenario, scenarioFiles } from '../support/scenario.js';

const at = (time: string) => `2025-03-01T${time}:00.000000Z`;
const csv = (header: string, ...rows: string[]) => lines(header, ...rows.map((row) => row.replace(/\d\d:\d\d/g, at)));

const definitions = lines(
  'entities: { thing: { keys: { id: string } }, shop: { keys: { shop_id: int32 } } }',
  'tables:',
  '  t: { entities: [thing], timestamp: ts, source: { file: t.csv }, features: { v: int64 } }',
  '  shops: { entities: [shop], source: { file: shops.csv }, features: { kind: string } }',
  'events:',
  '  e:',
  '    entities: [thing]',
  '    timestamp: ts',
  '    source: { file: e.csv }',
  '    columns: { x: float64 }',
  '    aggregations: { n: { function: count, window: 1h }, total: { function: sum, column: x, window: all } }',
  'feature_services:',
  '  short: { lookups: [{ from: t, lookback: 10m, defaults: { v: 0 } }] }',
  '  s:',
  '    lookups: [{ from: t, lookback: 2h, defaults: { v: 0 } }, { from: e, features: [n] }, { from: shops }]',
  '    inputs: { price: float64 }',
  '    derived: { ratio: { type: float64, sql: v / price } }',
  '    pipeline: enc',
  'pipelines:',
  '  enc:',
  '    stages:',
  '      - string_indexer: { input: kind, output: kind_idx, handle_invalid: error }',
  '      - vector_assembler: { inputs: [ratio, n, kind_idx], output: assembled }',
  '      - standard_scaler: { input: assembled, output: scaled }',
);

const history = ['a,08:00,1', 'a,08:40,2', 'b,08:10,3', 'c,08:20,4'];
const files = {
  'd.yaml': definitions,
  't.csv': csv('id,ts,v', ...history),
  'e.csv': csv('id,ts,x', 'a,08:05,0.1', 'a,08:30,0.2', 'z,08:45,0.3', 'a,09:10,5'),
  'shops.csv': lines('shop_id,kind', '1,books', '2,toys'),
  'labels.csv': csv('id,shop_id,event_timestamp,price', 'a,1,08:50,2', 'b,2,08:50,4', 'c,1,08:30,8'),
};

async function materialized(more = {}) {
  const repo = await openRepo({ ...files, ...more });
  await repo.store.materialize({ end: at('09:00') });
  const check = async (options = {}) => {
    const { ok, lookups } = await repo.store.verify({ features: ['t:v'], at: at('09:30'), ...options });
    const verdicts = Object.fromEntries(lookups[0]!.examples.map(({ key, verdict }) => [key.id, verdict]));
    return { ok, ...lookups[0]!, verdicts };
  };
  return { ...repo, check };
}

test('the three kinds of fault are told apart, with both values', async () => {
  const { check, put } = await materialized();
  expect(await check()).toMatchObject({ ok: true, keys: 3, equal: 3 });
  // a has a newer row, b was corrected, c has left the source, d arrived late, and e is new.
  put({ 't.csv': csv('id,ts,v', 'a,08:40,2', 'a,09:20,5', 'b,08:10,30', 'd,08:00,6', 'e,09:25,7') });
  const found = await check();
  expect(found).toMatchObject({ ok: false, keys: 5, equal: 0, notMaterialized: 2, missing: 1, different: 2 });
  expect(found.verdicts).toEqual({
    a: 'not materialized yet',
    b: 'different',
    c: 'different',
    d: 'missing',
    e: 'not materialized yet',
  });
  expect(found.examples[0]).toMatchObject({
    onlineTime: at('08:40'),
    historicalTime: at('09:20'),
    features: [{ name: 'v', online: 2n, historical: 5n }],
  });
});

test('before any materialize, nothing is called missing', async () => {
  const { store } = await openRepo(files);
  const { lookups } = await store.verify({ features: ['t:v', 'e:*', 'shops:*'], at: at('09:30') });
  expect(lookups.map(({ notMaterialized, keys }) => [notMaterialized, keys])).toEqual([
    [3, 3],
    [2, 2],
    [2, 2],
  ]);
});

test('an allowed lag excuses recent rows, but not older rows that are wrong online', async () => {
  const { check, put } = await materialized();
  put({ 't.csv': csv('id,ts,v', ...history, 'a,09:20,5', 'e,09:25,7') });
  expect(await check({ allowLag: '15m' })).toMatchObject({ ok: true, excused: 2, equal: 2 });
  expect((await check({ allowLag: '7m' })).verdicts).toEqual({ a: 'not materialized yet' });
  // a is further behind than the lag, and the online row of b is wrong even for its own time.
  put({ 't.csv': csv('id,ts,v', ...history, 'a,09:05,4', 'a,09:20,5', 'b,08:10,30', 'b,09:25,8') });
  expect((await check({ allowLag: '15m' })).verdicts).toEqual({ a: 'not materialized yet', b: 'different' });
});

test('lookback applies on both sides, and a default hides no missing row', async () => {
  const { check, put } = await materialized();
  const short = { features: undefined, service: 'short' };
  expect(await check(short)).toMatchObject({ ok: true, equal: 3 });
  put({ 't.csv': csv('id,ts,v', ...history, 'd,08:59,0') });
  expect((await check({ ...short, at: at('09:00') })).verdicts).toEqual({ d: 'missing' });
});

test('aggregations are compared as of the last materialize', async () => {
  const { check, put } = await materialized();
  expect(await check({ features: ['e:*'] })).toMatchObject({ ok: true, keys: 2, comparedAt: at('09:00') });
  put({ 'e.csv': `${files['e.csv']}a,${at('08:58')},1\n` });
  const { examples } = await check({ features: ['e:n'] });
  expect(examples).toMatchObject([{ verdict: 'different', features: [{ online: 2n, historical: 3n }] }]);
});

test('an old row written since the last materialize is not called lost', async () => {
  const { store, path } = await openRepo({
    ...files,
    'd.yaml': definitions.replace(/source: \{ file: [te].csv \},?/g, ''),
  });
  const write = async (table: string, ...rows: object[]) => store.push({ table, rows, to: 'offline' });
  await store.write({ table: 't', input: path('t.csv') });
  await store.write({ table: 'e', input: path('e.csv') });
  await store.materialize({ end: at('09:00') });
  await write('t', { id: 'new', ts: at('08:00'), v: 1 }, { id: 'b', ts: at('08:10'), v: 30 });
  await write('e', { id: 'a', ts: at('08:01'), x: 1 });
  const { lookups } = await store.verify({ features: ['t:v', 'e:n'], at: at('09:30') });
  expect(lookups).toMatchObject([
    { equal: 2, notMaterialized: 2 },
    { equal: 1, notMaterialized: 1 },
  ]);
});

test('a row pushed online only is different, unless it is recent', async () => {
  const { check, store } = await materialized();
  await store.push({ table: 't', rows: [{ id: 'a', ts: at('09:20'), v: 9 }] });
  expect((await check()).verdicts).toEqual({ a: 'different' });
  expect(await check({ allowLag: '15m' })).toMatchObject({ ok: true, excused: 1 });
  await store.push({ table: 't', rows: [{ id: 'b', ts: '2205-03-01', v: 9 }] });
  expect((await check({ allowLag: '15m' })).verdicts).toEqual({ b: 'different' });
});

test('a pass that compared too little to prove much comes with a warning', async () => {
  const { check, warnings } = await materialized();
  await check({ features: ['t:v', 'e:n'], allowLag: '1h' });
  expect(warnings).toEqual([]);
  expect(await check({ features: undefined, service: 'short' })).toMatchObject({ ok: true, bothNull: 3 });
  expect(await check({ features: ['e:n'], allowLag: '15m' })).toMatchObject({ ok: true });
  expect(warnings).toEqual([
    expect.stringContaining('every key of t is null on both sides'),
    expect.stringContaining('e was compared as of its last materialize, 2025-03-01T09:00:00Z'),
  ]);
});

test('a failure names the inputs that were made up', async () => {
  const derived = '{ far: { type: float64, sql: "L2Distance(spot, [1.5, 0.5])" } }';
  const { store } = await materialized({
    'near.yaml': `feature_services: { near: { lookups: [{ from: t }], inputs: { spot: array<float64> }, derived: ${derived} } }`,
  });
  const verify = (inputs = {}) => store.verify({ service: 'near', at: at('09:30'), inputs });
  await expect(verify()).rejects.toThrow('verify made up spot=[]');
  expect(await verify({ spot: '[1, 2]' })).toMatchObject({ ok: true, outputs: { equal: 3 } });
});

test.skipIf(!hasRedis)('rows that Redis has lost are missing', async () => {
  const server = await startRedis();
  onTestFinished(() => server.remove());
  const { check, store, path } = await materialized({
    'feature_store.yaml': `project: p\nonline_store: { redis: "${server.url}" }\n`,
  });
  await store.fit({ service: 's', entities: path('labels.csv') });
  expect(await store.verify({ service: 's', at: at('09:30') })).toMatchObject({ ok: true, outputs: { equal: 4 } });
  const client = new Redis(server.url);
  await client.flushall().finally(() => client.disconnect());
  expect(await check()).toMatchObject({ ok: false, missing: 3 });
});

test('a sample is the same for one seed, and differs for another', async () => {
  const many = (value: number) => csv('id,ts,v', ...Array.from({ length: 200 }, (_, n) => `k${n},08:00,${value}`));
  const { check, put } = await materialized({ 't.csv': many(1) });
  put({ 't.csv': many(2) });
  const first = await check({ sample: 10, seed: 1 });
  expect(first).toMatchObject({ keys: 10, different: 10 });
  expect(await check({ sample: 10, seed: 1 })).toEqual(first);
  expect((await check({ sample: 10, seed: 2 })).verdicts).not.toEqual(first.verdicts);
  await expect(check({ sample: 0 })).rejects.toThrow('--sample takes');
  await expect(check({ allowLag: 'soon' })).rejects.toThrow('not a duration');
});

test("serving's pipeline is compared with training's", async () => {
  const { store, path, put, warnings } = await materialized();
  await store.fit({ service: 's', entities: path('labels.csv') });
  const verify = () => store.verify({ service: 's', at: at('09:30'), inputs: { price: '2.5' } });
  expect(await verify()).toMatchObject({ ok: true, outputs: { rows: 4, equal: 4, inputs: { price: 2.5 } } });

  // The SQL and JavaScript transforms always agree, so the test has to introduce the skew itself.
  const transform = FittedPipeline.prototype.transform;
  const skew = vi.spyOn(FittedPipeline.prototype, 'transform').mockImplementation(function (this: FittedPipeline, row) {
    return transform.call(this, row.ratio === 3 / 2.5 ? { ...row, ratio: 0 } : row);
  });
  const skewed = await verify().finally(() => skew.mockRestore());
  expect(skewed).toMatchObject({ ok: false, outputs: { equal: 3, different: 1, examples: [{ key: { id: 'b' } }] } });
  expect(skewed.outputs!.examples[0]!.features.map(({ name }) => name)).toEqual(['assembled', 'scaled']);

  put({ 'shops.csv': lines('shop_id,kind', '1,books', '2,never seen') });
  expect(await verify()).toMatchObject({ ok: false, outputs: { equal: 2, skipped: 2 } });
  await store.materialize({ end: at('09:00') });
  expect(await verify()).toMatchObject({ ok: true, outputs: { equal: 2, refused: 2 } });
  expect(warnings.at(-1)).toContain('refuses 2 rows');
});

test.each([1, 2])('a fresh materialize of a random history verifies (seed %i)', async (seed) => {
  const scenario = drawScenario(500 + seed);
  const { store } = await openRepo(scenarioFiles(scenario));
  const moment = (seconds: bigint) => isoTime(scenario.origin + seconds * 1_000_000n);
  await store.materialize({ end: moment(30n) });
  expect(await store.verify({ service: 'all', at: moment(30n) })).toMatchObject({ ok: true });
  const { lookups } = await store.verify({ service: 'all', at: moment(40n) });
  expect(lookups.some(({ notMaterialized }) => notMaterialized > 0)).toBe(true);
  expect(lookups.filter(({ missing, different }) => missing + different > 0)).toEqual([]);
});

test('the command exits 2 until the store is materialized', async () => {
  const dir = makeRepo(files);
  await succeed(dir, 'apply');
  const before = await run(dir, 'verify --features t:v');
  expect(before.code).toBe(2);
  expect(before.stdout).toMatch(/t id="a": not materialized yet\n +v +online null +historical 2 /);
  await succeed(dir, 'materialize');
  expect(JSON.parse((await succeed(dir, 'verify --features t:v --json')).stdout).ok).toBe(true);
});
