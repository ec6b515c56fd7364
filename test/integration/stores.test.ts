import { readdirSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { FeatureStore } from '../../src/index.js';
import { FRONT_CLUSTER } from '../support/front/protocol.js';
import { startFront } from '../support/front.js';
import { lines, put } from '../support/repo.js';
import { startServer } from '../support/server.js';
import { exactValues } from './exact-values.js';
import { at, HISTORICAL, journey, openShop } from './journey.js';
import { serverSuite } from './server-suite.js';

const [server, front] = await Promise.all([startServer(), startFront()]);
afterAll(() => Promise.all([server.stop(), front.stop()]));

test.each([
  ['embedded', undefined],
  ['on two simulated shards', { ...front.store, cluster: FRONT_CLUSTER }],
])('every operation gives the same answers %s', (_, store) => journey(store));

describe('on a server', () => serverSuite(server.store));

test('floats and times keep their exact values, embedded', () => exactValues());

test.each([
  [undefined, FRONT_CLUSTER, 'are on one node, and cannot be moved. Remove store.cluster'],
  [FRONT_CLUSTER, undefined, `Set store.cluster to "${FRONT_CLUSTER}"`],
])('a change of cluster from %s to %s is refused', async (before, after, words) => {
  const { project, dir } = await openShop({ ...front.store, cluster: before });
  put(dir, { 'feature_store.yaml': stringify({ project, store: { ...front.store, cluster: after } }) });
  const moved = await FeatureStore.open(dir);
  await expect(moved.apply()).rejects.toThrow(words);
});

describe('when the connection fails', () => {
  test('a result that is cut short leaves no file', async () => {
    const { dir, path, store, raw } = await openShop(front.store);
    const before = readdirSync(dir);
    for (const kind of ['error-after-200', 'drop-midway'] as const) {
      await front.inject({ match: '^SELECT.*AS _hc_result\\s+ORDER BY', kind });
      await expect(store.getHistorical(raw).toFile(path('out.parquet'))).rejects.toThrow(
        /injected|lost the connection/,
      );
      expect(readdirSync(dir)).toEqual(before);
    }
    expect(await store.getHistorical(raw).toArray()).toMatchObject(HISTORICAL);
  });

  test.each(['error-after-200', 'drop-before', 'drop-after'] as const)(
    'a write that meets %s says so, and counts once when it is run again',
    async (kind) => {
      const { dir, path, store } = await openShop(front.store);
      put(dir, { 'more.csv': lines('user_id,ts,amount', `1,${at('09:45')},100`) });
      const write = () => store.write({ table: 'orders', input: path('more.csv') });
      await front.inject({ match: '^INSERT INTO \\S+offline_orders', kind });
      await expect(write()).rejects.toThrow(/injected|lost the connection/);
      await write();
      const [first] = await store.getHistorical({ features: ['orders:spent'], at: at('10:00') }).toArray();
      expect(first).toMatchObject({ user_id: 1n, spent: 100 });
    },
  );
});
