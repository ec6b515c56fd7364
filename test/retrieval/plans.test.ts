import { expect, onTestFinished, test, vi } from 'vitest';
import { stringify } from 'yaml';
import { EmbeddedEngine } from '../../src/engine/embedded/embedded-engine.js';
import { EngineError } from '../../src/engine/engine.js';
import { Sql } from '../../src/sql/sql.js';
import { PLANS, underPlan } from '../support/plans.js';
import { openRepo } from '../support/repo.js';
import { drawScenario, scenarioFiles } from '../support/scenario.js';
import { openScratchEngine } from '../support/scratch-engine.js';

const embeddedOnly = test.skipIf(process.env.HINDCAST_TEST_STORE);

/** Watches the statements that fill a result. `after` may fail one once it has run. */
function watchJoins(after: (count: number) => void = () => {}) {
  const joins: string[] = [];
  const { execute } = EmbeddedEngine.prototype;
  const spy = vi.spyOn(EmbeddedEngine.prototype, 'execute');
  spy.mockImplementation(async function (this: EmbeddedEngine, statement, settings) {
    await execute.call(this, statement, settings);
    if (/^INSERT INTO \S+_result`/.test(statement.text)) after(joins.push(statement.text));
  });
  onTestFinished(() => spy.mockRestore());
  return joins;
}

/** A table with the value n under the key made from n, and entity rows that ask for every key, one more, and none. */
async function openKeyed(type: string, key: string, count: number) {
  const table = { entities: ['e'], features: { v: 'int64' } };
  const query = `SELECT ${key} AS k, toInt64(n) AS v FROM (SELECT number AS n FROM numbers(${count}))`;
  const { store } = await openRepo({
    'a.yaml': stringify({ entities: { e: { keys: { k: type } } }, tables: { t: { ...table, source: { query } } } }),
  });
  const entitiesQuery = `SELECT if(n = ${count + 1}, NULL, ${key}) AS k FROM (SELECT number AS n FROM numbers(${count + 2}))`;
  return {
    values: async () => (await store.getHistorical({ features: ['t:v'], entitiesQuery }).toArray()).map(({ v }) => v),
    expected: [...Array.from({ length: count }, (_, n) => BigInt(n)), null, null],
  };
}

test.each([
  ['int64', 'toInt64(9223372036854775807 - n * 700000000000000001)'],
  ['int32', 'toInt32(n) - 5'],
  ['date', "toDate32('1969-12-25') + n"],
  ['timestamp', "fromUnixTimestamp64Micro(toInt64(n) - 6, 'UTC')"],
  ['string', "concat('k', if(n < 7, char(n * 20), char(0xC3, 0x80 + n)), 'x')"],
  ['bytes', "concat('k', char(n * 20), 'x')"],
])('%s keys at the edges of their type fall in exactly one slice', async (type, key) => {
  const { values, expected } = await openKeyed(type, key, 12);
  expect(await underPlan({ sliceRows: 1 }, values)).toEqual(expected);
});

test('neighbouring integer keys never match a row of the other, at any key or time', async () => {
  const keys = [-(2n ** 63n), -257n, -256n, -1n, 0n, 255n, 256n, 2n ** 63n - 2n].flatMap((key) => [key, key + 1n]);
  const early = ['0001-01-01T00:00:00Z', '1969-12-31T23:59:59.999999Z', '1970-01-01T00:00:00Z'];
  // A bundle's times end 2^56 microseconds after the year 0 begins.
  const last = Number(2n ** 56n / 1000n) + Date.parse('0000-01-01T00:00:00Z');
  const edge = (micros: number) => new Date(last).toISOString().replace('Z', `${micros}Z`);
  const times = [...early, edge(934), edge(935), edge(936), '9999-12-31T23:59:59Z'];
  const held = [...new Set(keys)].flatMap((k, n) =>
    times.flatMap((_, from) => (from >= n % 8 ? [{ k, from, v: n * 10 + from }] : [])),
  );
  const table = { entities: ['e'], timestamp: 'ts', source: { file: 't.csv' }, features: { v: 'int32' } };
  const { store } = await openRepo({
    'a.yaml': stringify({ entities: { e: { keys: { k: 'int64' } } }, tables: { t: table } }),
    't.csv': `k,ts,v\n${held.map(({ k, from, v }) => `${k},${times[from]},${v}\n`).join('')}`,
  });
  for (const count of [4, 5, 7]) {
    const asked = keys.flatMap((k) => times.slice(0, count).map((_, at) => ({ k, at })));
    const entities = asked.map(({ k, at }) => ({ k, event_timestamp: times[at]! }));
    const retrieval = { features: ['t:v'], entities };
    const rows = await underPlan({ sliceRows: 20 }, () => store.getHistorical(retrieval).toArray());
    expect(rows.map(({ v }) => v)).toEqual(
      asked.map(({ k, at }) => held.findLast((row) => row.k === k && row.from <= at)?.v ?? null),
    );
    const plan = await underPlan({ sliceRows: 20 }, () => store.explainHistorical(retrieval));
    expect(plan.includes('bitShiftRight')).toBe(count === 4);
  }
});

test.each(['one statement', 'slices, staged on disk'] as const)(
  'one column serves as two keys, and names of virtual columns pass through: %s',
  async (plan) => {
    const query =
      'SELECT toInt64(number % 10) AS a, toInt64(intDiv(number, 10)) AS b, toInt64(number) AS v FROM numbers(100)';
    const { store } = await openRepo({
      'a.yaml': stringify({
        entities: { pair: { keys: { a: 'int64', b: 'int64' } } },
        tables: { t: { entities: ['pair'], source: { query }, features: { v: 'int64' } } },
        feature_services: { self: { lookups: [{ from: 't', lookup_key: ['k', 'k'] }] } },
      }),
    });
    const names = ['k', '_part', '_part_offset', '_table', '_block_number', '_block_offset', '_row_exists'];
    const entitiesQuery = `SELECT ${names.map((name) => `toInt64(9 - number) AS ${name}`)} FROM numbers(10)`;
    const rows = await underPlan(plan, () => store.getHistorical({ service: 'self', entitiesQuery }).toArray());
    const keys = Array.from({ length: 10 }, (_, n) => BigInt(9 - n));
    expect(rows).toEqual(keys.map((k) => ({ ...Object.fromEntries(names.map((name) => [name, k])), v: k * 11n })));
  },
);

embeddedOnly('a slice that runs out of memory after writing rows does not write them again', async () => {
  const { values, expected } = await openKeyed('int64', 'toInt64(n)', 40);
  const joins = watchJoins((count) => {
    if (count === 2 || count === 5) throw new EngineError('MEMORY_LIMIT_EXCEEDED', 'out of memory');
  });
  expect(await underPlan({ sliceRows: 20, workers: 1 }, values)).toEqual(expected);
  expect(joins.filter((text) => text.includes('full_sorting_merge'))).toHaveLength(1);
});

embeddedOnly('the forced plans of the property tests do what their names say', async () => {
  const { store, path } = await openRepo(scenarioFiles(drawScenario(4)));
  const request = { service: 'all', entities: path('labels.jsonl') };
  const joins = watchJoins();
  const ran: Record<string, string[]> = {};
  for (const plan of PLANS) {
    await underPlan(plan, () => store.getHistorical(request).toArray());
    ran[plan] = joins.splice(0);
  }
  expect(ran['one statement']).toHaveLength(1);
  expect(ran.slices!.length).toBeGreaterThan(10);
  expect(ran.slices!.some((text) => /_source`/.test(text))).toBe(true);
  expect(ran.spilling!.every((text) => text.includes('full_sorting_merge'))).toBe(true);
  const riding = 'slices, with small tables read for each';
  expect(await underPlan(riding, () => store.explainHistorical(request))).toContain('read for every slice');
});

test('--explain shows the passes, and the SQL of a slice', async () => {
  const { store, path } = await openRepo(scenarioFiles(drawScenario(1)));
  const explain = () => store.explainHistorical({ service: 'all', entities: path('labels.jsonl') });
  expect(await explain()).toMatch(/^-- Plan: 250 entity rows, 1 pass.*\n-- Pass 1: one statement\./);
  const sliced = await underPlan('slices', explain);
  expect(sliced).toMatch(/-- Pass \d: \d+ slices by ranges of pair_0, pair_1, 2 at a time\./);
  expect(sliced).toMatch(/WHERE assumeNotNull\(ifNull\(`int_0`, 0\)\) >= CAST\('\d+' AS Int64\)/);
  expect(sliced).not.toContain('staging_');
});

test('a table that is sorted by its key is sliced where it is, and any other is copied', async () => {
  const { dir, store, put } = await openRepo({});
  const engine = await openScratchEngine(dir);
  await engine.execute(new Sql('CREATE DATABASE sales'));
  const tables: Record<string, object> = {};
  for (const order of ['k', 'v']) {
    const rows = 'SELECT toInt64(number) AS k, toInt64(number * 7919 % 20000) AS v FROM numbers(20000)';
    await engine.execute(
      new Sql(
        `CREATE TABLE sales.by_${order} ENGINE = MergeTree ORDER BY ${order} SETTINGS index_granularity = 64 AS ${rows}`,
      ),
    );
    tables[`by_${order}`] = { entities: ['e'], source: { table: `sales.by_${order}` }, features: { v: 'int64' } };
  }
  put({ 'a.yaml': stringify({ entities: { e: { keys: { k: 'int64' } } }, tables }) });
  await store.apply();
  const entitiesQuery = 'SELECT 19999 - number * 2 AS k FROM numbers(10000)';
  const request = { features: ['by_k:v', 'by_v:v'], fullFeatureNames: true, entitiesQuery };
  await underPlan({ sliceRows: 3000 }, async () => {
    const plan = await store.explainHistorical(request);
    expect(plan).toMatch(/by_k: about [\d,]+ rows of 20,000, read by key range/);
    expect(plan).toMatch(/by_v: about [\d,]+ rows of 20,000, copied once/);
    const rows = await store.getHistorical(request).toArray();
    const wanted = Array.from({ length: 10000 }, (_, n) => BigInt(((19999 - n * 2) * 7919) % 20000));
    expect([rows.map((row) => row.by_k__v), rows.map((row) => row.by_v__v)]).toEqual([wanted, wanted]);
  });
});
