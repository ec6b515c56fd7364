import { join } from 'node:path';
import { expect, test } from 'vitest';
import { AGGREGATION_FUNCTIONS } from '../../src/aggregations/function-table.js';
import { planRetrieval } from '../../src/compiler/lookups/planner.js';
import { sliceQuery } from '../../src/compiler/lookups/slice-query.js';
import { historyOf } from '../../src/compiler/tables/history.js';
import { findNamed, findView } from '../../src/definitions/model.js';
import { loadRepo } from '../../src/definitions/repo.js';
import type { Workspace } from '../../src/engine/workspace.js';
import { FeatureStore } from '../../src/index.js';
import { Encoder } from '../../src/retrieval/encoder.js';
import { sql } from '../../src/sql/sql.js';
import { wrapLines } from '../../src/sql/wrap-lines.js';
import { ROOT } from '../support/cli.js';
import { put, tempDir } from '../support/repo.js';

// The golden files hold the SQL as it was reviewed. `npx vitest run compile --update` writes them anew.

const EXAMPLE = join(ROOT, 'feature_repo');
const WIDTH = 140;

/** A line may be longer only if it is one string literal, such as an error message, which cannot be broken. */
function expectNarrow(text: string) {
  expect(text.split('\n').filter((line) => line.length > WIDTH && !/^ *'[^']*',?$/.test(line))).toEqual([]);
}

async function expectGolden(text: string, path: string) {
  expectNarrow(text);
  await expect(text).toMatchFileSnapshot(`golden/${path}`);
}

/** A log with late and repeated events, and one aggregation of each way of computing. */
const PAYMENTS = `
entities:
  card: { keys: { card_id: int64 } }
events:
  payments:
    entities: [card]
    timestamp: paid_at
    created_timestamp: stored_at
    id: payment_id
    columns: { payment_id: string, amount: float64, shop: string }
    aggregations:
      spend_7d: { function: sum, column: amount, window: 7d }
      shops_30d: { function: count_distinct, column: shop, window: 30d }
      last_shop: { function: last, column: shop, window: all }
feature_services:
  fraud: { lookups: [{ from: payments }] }
`;

async function compile(definitions: string, { config = 'project: bank', asKnown = false } = {}) {
  const dir = tempDir();
  put(dir, { 'feature_store.yaml': config, 'definitions.yaml': definitions });
  const files = await (await FeatureStore.open(dir)).compile({ asKnown });
  return Object.fromEntries(files.map(({ path, sql: text }) => [path, text]));
}

test("the example repo's SQL is as reviewed", async () => {
  const files = await (await FeatureStore.open(EXAMPLE)).compile();
  const textOf = (service: string) => files.find(({ path }) => path === `retrieval/${service}.sql`)!.sql;
  // The two services differ only in a pipeline, so one golden file serves for both.
  expect(textOf('churn_model').replace('churn_model', 'churn_features')).toBe(textOf('churn_features'));
  for (const { path, sql: text } of files) {
    if (path !== 'retrieval/churn_model.sql') await expectGolden(text, path);
  }
});

test('as-known SQL is as reviewed', async () => {
  await expectGolden((await compile(PAYMENTS, { asKnown: true }))['retrieval/fraud.sql']!, 'as-known.sql');
});

test('the tables of a cluster are as reviewed', async () => {
  const config = 'project: bank\nstore: { url: "http://127.0.0.1:8123", cluster: main }';
  await expectGolden((await compile(PAYMENTS, { config }))['tables.sql']!, 'cluster.sql');
});

test('the SQL of one slice of a large retrieval is as reviewed', async () => {
  const { model } = loadRepo(EXAMPLE);
  const size = { rows: 10e6, rowBytes: 60 };
  const lookups = findNamed(model.services, 'churn_features', 'feature service').lookups.map((lookup, index) => {
    const history = historyOf({ project: 'shop' }, findView(model, lookup.from));
    return { ...size, lookup, history, index, totalRows: size.rows, seeks: true };
  });
  const budget = { workers: 2, threads: 2, statementBytes: 1e9, sliceBytes: 250e6, sliceRows: 350e3, tableBytes: 0 };
  const [pass] = planRetrieval(lookups, size, budget);
  expect(pass!.slices).toBeGreaterThan(1);
  const input = { table: sql`entities`, rows: size.rows, carried: ['user_id', 'event_timestamp'], asKnown: false };
  await expectGolden(
    `${wrapLines(sliceQuery({ ...pass!, bundled: true }, input, { from: [sql`1000`], to: [sql`2000`] }))}\n`,
    'sliced.sql',
  );
});

test("the SQL of the example's pipeline is as reviewed", async () => {
  const learned = [
    { labels: ['free', 'plus', 'pro'] },
    { categories: 3 },
    {},
    { mean: [5, 2, 40, 0.5, 0.25], std: [2, 1, 16, 0.5, 0.4] },
  ];
  const pipeline = findNamed(loadRepo(EXAMPLE).model.pipelines, 'churn_encoders', 'pipeline');
  const stages = pipeline.stages.map((stage, index) => ({ ...stage, learned: [learned[index]] }));
  const columns = [
    { name: 'tier', type: 'string' },
    { name: 'sessions_7d', type: 'int64' },
    { name: 'orders_30d', type: 'int64' },
    { name: 'avg_amount_30d', type: 'float64' },
  ] as const;
  // An encoder uses its workspace only to store vocabularies that are too long for a statement.
  const { from } = Encoder.of({} as Workspace, { columns, stages }).over({ from: sql`retrieved`, columns: [] });
  await expectGolden(`${wrapLines(sql`SELECT * FROM ${from}`)}\n`, 'pipeline.sql');
});

test.each([false, true])('long names and every function stay within the width (as-known: %s)', async (asKnown) => {
  const settings: Record<string, string> = { quantile: 'q: 0.9, ', last_n: 'n: 5, ' };
  const aggregations = AGGREGATION_FUNCTIONS.map(
    (name) =>
      `      ${name}_of_settled_amounts: { function: ${name}, ${settings[name] ?? ''}column: amount, window: 90d, where: "shop != 'refunds' AND amount > 0" }\n`,
  );
  const definitions = PAYMENTS.replace('    aggregations:\n', `$&${aggregations.join('')}`);
  const files = Object.values(await compile(definitions, { asKnown }));
  expect(files).toHaveLength(3);
  for (const text of files) expectNarrow(text);
});
