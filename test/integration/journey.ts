import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, onTestFinished } from 'vitest';
import { FeatureStore } from '../../src/index.js';
import { jsonLines } from '../support/cli.js';
import { lines, makeRepo, put } from '../support/repo.js';
import { freshProject } from '../support/server.js';
import type { ServerStore } from '../support/test-store.js';

export const at = (time: string) => `2025-03-01T${time}:00.000000Z`;

/** Enough keys that each shard of a cluster has some. The last is not exact as a float. */
export const USERS = [1n, 2n, 3n, 4n, 5n, 6n, 7n, 2n ** 53n + 1n];

export const definitions = (statsFeatures = '{ visits: int32, tags: array<string> }') =>
  lines(
    'entities:',
    '  user: { keys: { user_id: int64 } }',
    '  shop: { keys: { shop_id: string } }',
    'tables:',
    `  stats: { entities: [user], timestamp: ts, lookback: 2h, features: ${statsFeatures} }`,
    '  shops: { entities: [shop], source: { file: shops.csv }, features: { tier: string } }',
    '  rates:',
    '    entities: []',
    '    timestamp: ts',
    `    source: { query: "SELECT toDateTime('2025-03-01 08:00:00', 'UTC') + 3600 * number AS ts, number / 2 AS rate FROM numbers(9)" }`,
    '    features: { rate: float64 }',
    'events:',
    '  orders:',
    '    entities: [user]',
    '    timestamp: ts',
    '    columns: { amount: float64 }',
    '    aggregations: { spent: { function: sum, column: amount, window: 1d } }',
    'feature_services:',
    '  model:',
    '    lookups: [{ from: stats, features: [visits, tags] }, { from: shops }, { from: rates }, { from: orders }]',
    '    derived: { cost: { type: float64, sql: spent * rate } }',
    '    label: bought',
    '    pipeline: encoders',
    'pipelines:',
    '  encoders: { stages: [{ string_indexer: { input: tier, output: tier_index } }] }',
  );

const statsRows = (time: string, base: number) =>
  USERS.map((user, n) => `{"user_id":${user},"ts":"${at(time)}","visits":${base + n},"tags":${n ? '["a"]' : null}}`);

const shopOf = (n: number) => (n < 2 ? 'north' : 'south');

const FILES = {
  'd.yaml': definitions(),
  'shops.csv': lines('shop_id,tier', 'north,gold', 'south,basic'),
  'stats.jsonl': lines(...statsRows('09:00', 10), ...statsRows('11:00', 20)),
  // Each order is there twice, and both count.
  'orders.csv': lines('user_id,ts,amount', ...USERS.flatMap((user, n) => Array(2).fill(`${user},${at('09:30')},${n}`))),
  'labels.csv': lines(
    'user_id,shop_id,event_timestamp,bought',
    ...USERS.map((user, n) => `${user},${shopOf(n)},${at('10:00')},${n % 2}`).reverse(),
    `99,south,${at('10:00')},0`,
  ),
};

/** The features of labels.csv, worked out from the rows above. */
const featuresAt = (visits: number, rate: number) => [
  ...USERS.map((user_id, n) => ({
    user_id,
    visits: visits + n,
    tags: n ? ['a'] : null,
    tier: n < 2 ? 'gold' : 'basic',
    rate,
    spent: 2 * n,
    cost: 2 * n * rate,
  })).reverse(),
  { user_id: 99n, visits: null, tags: null, tier: 'basic', rate, spent: null, cost: null },
];

export const HISTORICAL = featuresAt(10, 1);
const INDEXED = HISTORICAL.map((row) => ({ ...row, tier_index: row.tier === 'gold' ? 1 : 0 }));

/** A new project, applied and written to, and embedded unless `server` is given. It is torn down when the test ends. */
export async function openShop(server?: ServerStore) {
  const { project, config } = freshProject(server);
  const dir = makeRepo({ ...FILES, 'feature_store.yaml': config });
  const path = (name: string) => join(dir, name);
  const store = await FeatureStore.open(dir, { reporter: { info() {}, warn() {}, progress() {} } });
  onTestFinished(() => store.teardown().finally(() => store.close()));
  await store.apply();
  await store.write({ table: 'stats', input: path('stats.jsonl') });
  await store.write({ table: 'orders', input: path('orders.csv') });
  return { project, dir, path, store, raw: { service: 'model', raw: true, entities: path('labels.csv') } };
}

/** Every operation that touches a store, in the order that a team meets them. */
export async function journey(server?: ServerStore) {
  const { dir, path, store, raw } = await openShop(server);
  const labels = { service: 'model', entities: raw.entities };
  expect((await store.plan()).changes).toEqual([]);
  expect(await store.write({ table: 'orders', input: path('orders.csv') })).toMatchObject({ repeated: true });

  await store.getHistorical(raw).toFile(path('train.parquet'));
  expect(await store.getHistorical(raw).toArray()).toMatchObject(HISTORICAL);
  expect(await store.audit({ service: 'model', entities: path('train.parquet') })).toMatchObject({ ok: true, rows: 9 });
  const everyone = await store.getHistorical({ features: ['stats:visits'], at: at('11:00') }).toArray();
  expect(everyone).toMatchObject(USERS.map((user_id, n) => ({ user_id, visits: 20 + n })));

  expect(await store.fit({ ...labels, outputDir: path('model'), format: 'jsonl' })).toMatchObject({ name: 'model@1' });
  expect(jsonLines(readFileSync(path('model/train.jsonl'), 'utf8'))).toMatchObject(
    INDEXED.map(({ visits, tier_index }) => ({ visits, tier_index })),
  );
  expect(await store.score({ ...labels, service: 'model@1' }).toArray()).toMatchObject(INDEXED);
  const key = { user_id: 2, shop_id: 'north' };
  expect((await store.explain({ service: 'model', key, at: at('10:00') })).values).toMatchObject({ visits: 11 });

  await store.materialize({ end: at('12:00') });
  expect(await store.getOnline({ ...raw, at: at('12:00') }).toArray()).toMatchObject(featuresAt(20, 2));
  expect(await store.verify({ service: 'model', at: at('12:00') })).toMatchObject({ ok: true });
  expect(await store.status()).toContainEqual(
    expect.objectContaining({ table: 'stats', rows: 16, keys: 8, onlineKeys: 8, newestEvent: at('11:00') }),
  );

  const { url } = await store.serve({ port: 0 });
  const post = (route: string, body: object) =>
    fetch(url + route, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) });
  const df = { user_id: [1], ts: [at('11:30')], visits: [77], tags: [[]] };
  expect((await post('/push', { push_source_name: 'stats', df })).status).toBe(200);
  const input = Readable.from([`{"user_id":2,"ts":"${at('11:30')}","visits":88,"tags":[]}\n`]);
  expect(await store.follow({ table: 'stats', input, online: true })).toEqual({ rows: 1 });
  const served = await post('/get-online-features', {
    features: ['stats:visits'],
    entities: { user_id: [1, 2, 3, 99] },
  });
  expect((await served.json()).results[1].values).toEqual([77, 88, 22, null]);
  // The pushed row went online only.
  expect(await store.verify({ features: ['stats:visits'], at: at('12:00') })).toMatchObject({ ok: false });

  await store.catalog({ output: path('catalog.html') });
  expect(readFileSync(path('catalog.html'), 'utf8')).toContain('model@1');

  await store.retire({ version: 'model@1' });
  expect(await store.versions()).toMatchObject([{ name: 'model@1', status: 'retired' }]);
  for (const features of [
    'visits: int32, tags: array<string>, age: int32',
    'visits: int64, tags: array<string>, age: int32',
  ]) {
    put(dir, { 'd.yaml': definitions(`{ ${features} }`) });
    await store.apply();
  }
  put(dir, { 'shops.csv': lines('shop_id,tier', 'south,closed') });
  expect((await store.getHistorical(raw).toArray())[0]).toMatchObject({ visits: 17n, tier: 'closed' });
  expect(await store.history()).toHaveLength(3);

  await store.teardown();
  await expect(store.status()).rejects.toThrow('nothing has been applied');
}
