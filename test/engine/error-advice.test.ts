import { expect, test } from 'vitest';
import { engineError } from '../../src/engine/engine-error.js';
import { run } from '../support/cli.js';
import { hour, LOG, openOwned, TABLE } from '../support/owned.js';

const entities = [{ id: 'a', event_timestamp: hour(10) }];

const MISTAKES = {
  tables: {
    t: TABLE,
    q: {
      ...TABLE,
      source: { query: "SELECT 'a' AS id, toDateTime(0) AS ts, toInt32('x' || toString(number)) AS v FROM numbers(1)" },
    },
  },
  feature_services: {
    s: {
      lookups: [{ from: 't' }],
      derived: { fine: { type: 'int64', sql: 'v * 2' }, ratio: { type: 'int64', sql: 'intDiv(1, fine)' } },
    },
  },
};

test("a mistake in a user's SQL is reported with its place and what to do", async () => {
  const { store, write } = await openOwned(MISTAKES);
  await write('t', { id: 'a', ts: hour(1), v: 0 });
  const source = /^the source of q: ClickHouse: Cannot parse string 'x0'.* such as toInt64OrNull/;
  await expect(
    store.getHistorical({ features: ['t:v', 'q:v'], fullFeatureNames: true, entities }).toArray(),
  ).rejects.toThrow(source);
  await expect(store.materialize()).rejects.toThrow(source);
  const derived = /^the derived feature ratio: ClickHouse: Division by zero\. Guard the divisor/;
  await expect(store.getHistorical({ service: 's', entities }).toArray()).rejects.toThrow(derived);
  await expect(store.getOnline({ service: 's', entities }).toArray()).rejects.toThrow(derived);
  const queries = {
    'labels.csv': /^the entities query is not a SELECT.*--entities/,
    'SELECT 1 FROM t WHERE WHERE 1 1': /^the entities query: ClickHouse: Syntax error: failed at "\w+"\. Check that/,
    'SELECT * FROM nope':
      /^the entities query: ClickHouse: Unknown table expression identifier 'nope'\. .*Check its name/,
    "SELECT * FROM file('none.csv')": /^the entities query: .*none\.csv: No such file or directory\. Check the path/,
    "SELECT 'a' AS id, toDateTime('x' || toString(number)) AS event_timestamp FROM numbers(1)":
      /^the entities query: .*Correct the value/,
  };
  for (const [entitiesQuery, message] of Object.entries(queries)) {
    await expect(store.getHistorical({ features: ['t:v'], entitiesQuery }).toArray()).rejects.toThrow(message);
  }
});

test('an error in the where of an aggregation names the aggregation', async () => {
  const count = (where: string) => ({ function: 'count', window: 'all', where });
  const aggregations = { fine: count('x > 0'), odd: count('intDiv(1, x - 1) > 0') };
  const { store, write } = await openOwned({ events: { e: { ...LOG, aggregations } } });
  await write('e', { id: 'a', ts: hour(1), ref: 'z', x: 1 });
  const message = /^the "where" of e:odd: ClickHouse: Division by zero/;
  await expect(store.getHistorical({ features: ['e:*'], entities }).toArray()).rejects.toThrow(message);
  await expect(store.materialize()).rejects.toThrow(message);
});

test('an unforeseen error says what to try, and a command says that it failed', async () => {
  expect(engineError('Code: 49. DB::Exception: Odd. (LOGICAL_ERROR)').message).toMatch(
    /^ClickHouse: Odd\. .*try again/,
  );
  const { store, dir } = await openOwned({ tables: { t: TABLE } });
  await store.close();
  const { code, stderr } = await run(dir, ['get-historical', '--features', 't:v', '--entities-query', 'SELECT nope']);
  expect(code).toBe(1);
  expect(stderr).toMatch(/^error: get-historical failed: the entities query: ClickHouse: Unknown .*Check the name/);
});
