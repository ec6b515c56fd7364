import { afterAll, expect, test } from 'vitest';
import { journey } from '../integration/journey.js';
import { ask } from '../support/test-store.js';
import { startOldestClickHouse } from './oldest-clickhouse.js';

const server = await startOldestClickHouse();
afterAll(() => server.stop());

test('every operation gives the same answers on ClickHouse 25.8', async () => {
  expect(await ask(server.store, 'SELECT version()')).toEqual([expect.stringMatching(/^25\.8\./)]);
  await journey(server.store);
});
