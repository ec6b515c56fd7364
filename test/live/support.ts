import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import type { FeatureStore } from '../../src/index.js';
import { SIZES } from '../../src/live/layout.js';
import { hour } from '../support/owned.js';

export const LIVE = {
  entities: ['thing'],
  timestamp: 'ts',
  online: 'live',
  columns: { ref: 'string', x: 'float64' },
  aggregations: { n: { function: 'count', window: '4h' }, total: { function: 'sum', column: 'x', window: 'all' } },
};

export const event = (id: string, at: number, x: number, ref: string | null = null) => ({ id, ts: hour(at), x, ref });

/** Reads every aggregation of a log for some keys, at an hour of the day. */
export const reading =
  (store: FeatureStore) =>
  async (ids: string[], at: number, log = 'e') => {
    const request = { features: [`${log}:*`], entities: ids.map((id) => ({ id })), at: hour(at) };
    const features = (await store.getOnlineFeatures(request)).columns.slice(1);
    return ids.map((_, row) => Object.fromEntries(features.map(({ name, values }) => [name, values[row]])));
  };

export function redisKeys(url: string) {
  const client = new Redis(url);
  client.on('error', () => {});
  onTestFinished(() => client.disconnect());
  return { client, keys: (pattern = '*') => client.keys(pattern) };
}

/** Changes the sizes of chunks and the like in this process, until the test ends. */
export function withSizes(sizes: Partial<typeof SIZES>) {
  const usual = { ...SIZES };
  Object.assign(SIZES, sizes);
  onTestFinished(() => void Object.assign(SIZES, usual));
}
