import { afterAll, describe, expect, test } from 'vitest';
import { exactValues } from '../integration/exact-values.js';
import { serverSuite } from '../integration/server-suite.js';
import { logsEveryType } from '../serving/served-types.js';
import { hasRedis } from '../support/redis.js';
import { testRedis } from '../support/serving.js';
import { ask } from '../support/test-store.js';
import { startOldestClickHouse } from './oldest-clickhouse.js';

const server = await startOldestClickHouse();
afterAll(() => server.stop());

describe('on ClickHouse 25.8', () => {
  test('the server is that version', async () => {
    expect(await ask(server.store, 'SELECT version()')).toEqual([expect.stringMatching(/^25\.8\./)]);
  });

  serverSuite(server.store);

  test('served rows are logged exactly', () =>
    logsEveryType('clickhouse', { 'feature_store.yaml': JSON.stringify({ project: 'served', store: server.store }) }));

  test.skipIf(!hasRedis)('floats and times keep their exact values through Redis', async () =>
    exactValues(server.store, (await testRedis()).url),
  );
});
