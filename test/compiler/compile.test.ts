import { expect, test } from 'vitest';
import { FeatureStore } from '../../src/index.js';
import { Sql } from '../../src/sql/sql.js';
import { copyExample } from '../support/example.js';
import { isoTime } from '../support/oracle.js';
import { makeRepo } from '../support/repo.js';
import { drawScenario, expectedFeatures, featuresOf, scenarioFiles } from '../support/scenario.js';
import { openScratchEngine } from '../support/scratch-engine.js';

/** Runs printed SQL as a reader would: makes the table that its comment asks for, and fills in the parameter. */
async function runner(dir: string) {
  const engine = await openScratchEngine(dir);
  return async (printed: string, entities: any[] = []) => {
    const columns = /^-- +CREATE TEMPORARY TABLE entities (.*)$/m.exec(printed)?.[1];
    if (!columns) {
      for (const statement of printed.split(';\n').filter((text) => text.trim())) {
        await engine.execute(new Sql(statement.replace(/\{end:[^}]*\}/g, "toDateTime64('2025-03-01', 6, 'UTC')")));
      }
      return [];
    }
    await engine.execute(new Sql(`CREATE OR REPLACE TABLE entities ${columns} ENGINE = Memory`));
    const names = [...columns.matchAll(/`(\w+)`/g)].map((match) => match[1]!);
    const rows = entities.map((row, index) => [index, ...names.map((name) => row[name])]);
    await engine.insert(new Sql('entities'), ['_hc_row', ...names], rows);
    return engine.query(new Sql(printed.replace(/;\n$/, '')));
  };
}

test("the example's SQL runs as printed, on an empty database", async () => {
  const dir = copyExample();
  const run = await runner(dir);
  const results = [];
  for (const { sql } of await (await FeatureStore.open(dir)).compile()) {
    results.push(...(await run(sql, [{ user_id: 1, event_timestamp: '2025-03-01T00:00:00Z' }])));
  }
  expect(results[0]).toMatchObject({ user_id: 1n, sessions_7d: 0n, tier: null });
});

test.each([false, true])('a printed retrieval gives the right rows (as-known: %s)', async (asKnown) => {
  const scenario = drawScenario(5, ['query']);
  const dir = makeRepo(scenarioFiles(scenario));
  const [file] = await (await FeatureStore.open(dir)).compile({ service: 'all', asKnown });
  const time = (value: bigint | null) => (value === null ? null : isoTime(value));
  const labels = scenario.labels.map((label) => ({ ...label, at: time(label.at), seen: time(label.seen) }));
  const rows = await (await runner(dir))(file!.sql, labels);
  expect(featuresOf(rows.map((row, index) => ({ ...row, row: index })))).toEqual(expectedFeatures(scenario, asKnown));
});

test('a printed retrieval follows a chain of lookups', async () => {
  const dir = makeRepo({
    'd.yaml': `
entities: { user: { keys: { id: int64 } } }
tables:
  staff:
    entities: [user]
    source: { query: "SELECT toInt64(number) AS id, toInt64(number * 2) AS boss FROM numbers(10)" }
    features: { boss: int64 }
events:
  calls:
    entities: [user]
    timestamp: ts
    source: { query: "SELECT toInt64(8) AS id, toDateTime(number, 'UTC') AS ts FROM numbers(3)" }
    aggregations: { n: { function: count, window: all } }
feature_services:
  s:
    lookups:
      - { from: staff }
      - { from: staff, lookup_key: boss, rename: { boss: chief } }
      - { from: calls, lookup_key: chief }
`,
  });
  const [file] = await (await FeatureStore.open(dir)).compile({ service: 's' });
  const entities = [2, 3, 7].map((id) => ({ id, event_timestamp: '2025-03-01T00:00:00Z' }));
  expect(await (await runner(dir))(file!.sql, entities)).toMatchObject([
    { boss: 4n, chief: 8n, n: 3n },
    { boss: 6n, chief: 12n, n: 0n },
    { boss: 14n, chief: null, n: null },
  ]);
});

test('a printed retrieval computes the label, up to the newest event', async () => {
  const dir = makeRepo({
    'd.yaml': `
events:
  ticks:
    entities: []
    timestamp: ts
    source: { query: "SELECT toDateTime('2025-01-01', 'UTC') + number * 3600 AS ts FROM numbers(5)" }
    aggregations: { before: { function: count, window: all } }
feature_services:
  s: { lookups: [{ from: ticks }], label: { name: y, from: ticks, function: count, horizon: 3h } }`,
  });
  const [file] = await (await FeatureStore.open(dir)).compile({ service: 's' });
  const times = ['01:00:00', '01:00:01'].map((time) => ({ event_timestamp: `2025-01-01T${time}Z` }));
  expect(await (await runner(dir))(file!.sql, times)).toMatchObject([
    { before: 1n, y: 3n },
    { before: 2n, y: null },
  ]);
});
