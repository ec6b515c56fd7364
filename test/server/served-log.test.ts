import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { FeatureStore } from '../../src/index.js';
import { jsonLines, run, succeed } from '../support/cli.js';
import { documentedGrants, startFront } from '../support/front.js';
import { hasRedis } from '../support/redis.js';
import { makeRepo } from '../support/repo.js';
import { configOf, startServer, tableOf, testRedis } from '../support/serving.js';

const SOON = { timeout: 60_000 };
const YAML = tableOf({}, { feature_services: { s: { lookups: [{ from: 't' }], log: { sample: 1 } } } });
const read = (id: number) => ({ feature_service: 's', entities: { id: [id] } });
const pushOf = (v: number, to: string) => ({
  push_source_name: 't',
  to,
  df: { id: [1], ts: [`2025-03-0${v}`], v: [v] },
});

async function openStore(dir: string) {
  const store = await FeatureStore.open(dir);
  onTestFinished(() => store.close());
  return { store, ids: async () => (await store.served({ service: 's' }).toArray()).map(({ id }) => Number(id)) };
}

test('another process reads a row as soon as it is answered, and a clean stop loses none', async () => {
  const dir = makeRepo({ 'feature_store.yaml': 'project: p\nstore: { path: .hindcast }\n', 'd.yaml': YAML });
  await succeed(dir, 'apply');
  const { call, child, done } = await startServer(dir);
  await call('/push', pushOf(1, 'online_and_offline'));
  const { store, ids } = await openStore(dir);
  expect(await ids()).toEqual([]);
  await call('/get-online-features', read(2));
  expect(await ids()).toEqual([2]);
  await store.getOnlineFeatures({ service: 's', entities: [{ id: 3 }] });
  await store.close();

  await call('/push', pushOf(7, 'online'));
  const { headers } = await call('/get-online-features', read(1));
  child.kill();
  expect((await done).code).toBe(0);
  expect(jsonLines((await succeed(dir, 'served --service s --json')).stdout)).toMatchObject([
    { id: 2, v: null },
    { id: 3, v: null },
    { id: 1, v: 7, request_id: headers.get('x-request-id') },
  ]);
  const { code, stdout } = await run(dir, 'verify --service s --served --json');
  expect([code, JSON.parse(stdout).features[0].causes]).toEqual([2, { 'only online': 1 }]);
  expect(await run(dir, 'verify --service s --served --request-id none')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has no rows to compare'),
  });
});

test.skipIf(!hasRedis)(
  'while ClickHouse is down, Redis serves, and each row is logged once when it is back',
  async () => {
    const front = await startFront({ grants: documentedGrants('server') });
    onTestFinished(() => front.stop());
    const config = configOf((await testRedis()).url) + stringify({ store: front.store });
    const dir = makeRepo({ 'feature_store.yaml': config, 'd.yaml': YAML });
    const { store, ids } = await openStore(dir);
    await store.apply();
    const { call } = await startServer(dir);
    const metric = async (name: string) =>
      Number(new RegExp(`^hindcast_${name}{service="s"} (\\d+)`, 'm').exec((await call('/metrics')).text)![1]);
    await call('/get-online-features', read(1));
    expect(await ids()).toEqual([1]);

    await front.inject({ match: '.', kind: 'drop-before', times: 1e9 });
    await expect.poll(async () => (await call('/health')).json.stores.clickhouse, SOON).toBe('down');
    for (const id of [2, 3]) expect((await call('/get-online-features', read(id))).status).toBe(200);
    expect(await metric('log_buffered_rows')).toBe(2);
    await front.inject({ match: 'INSERT INTO \\S*served_', kind: 'drop-after' });
    await expect.poll(() => metric('logged_rows_total'), SOON).toBe(3);
    expect(await ids()).toEqual([1, 2, 3]);

    const refusal = 'Code: 252. DB::Exception: Too many parts. (TOO_MANY_PARTS)';
    await front.inject({ match: 'INSERT INTO \\S*served_', kind: 'answer', status: 500, body: refusal, times: 1e9 });
    expect((await call('/get-online-features', read(4))).status).toBe(200);
    await expect.poll(() => metric('log_dropped_rows_total'), SOON).toBe(1);
  },
);
