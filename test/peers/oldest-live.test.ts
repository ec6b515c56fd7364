import { afterAll, test } from 'vitest';
import { playLive } from '../live/play.js';
import { startOldestClickHouse } from './oldest-clickhouse.js';

const server = await startOldestClickHouse();
afterAll(() => server.stop());

test('on ClickHouse 25.8, every read of a live log equals brute force', async () => {
  const config = { 'feature_store.yaml': JSON.stringify({ project: 'live', store: server.store }) };
  // This version is slow to plan a retrieval of many aggregations, so only the small log is compared with training.
  await playLive('clickhouse', 1, config, ['by_text:*']);
});
