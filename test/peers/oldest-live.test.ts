import { afterAll, test } from 'vitest';
import { playLive } from '../live/play.js';
import { startOldestClickHouse } from './oldest-clickhouse.js';

const server = await startOldestClickHouse();
afterAll(() => server.stop());

test('on ClickHouse 25.8, every read of a live log equals brute force and training', () =>
  playLive('clickhouse', 1, { 'feature_store.yaml': JSON.stringify({ project: 'live', store: server.store }) }));
