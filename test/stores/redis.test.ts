import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FeatureStore } from '../../src/index.js';
import { Connection } from '../../src/stores/redis/connection.js';
import { rowLines } from '../../src/stores/redis/row-lines.js';
import { ViewHash } from '../../src/stores/redis/view-hash.js';
import { hasRedis } from '../support/redis.js';
import { lines, makeRepo } from '../support/repo.js';
import { configOf, openOnline, openServer, tableOf, testRedis, valuesOf } from '../support/serving.js';

const FILES = { 'd.yaml': tableOf({ source: { file: 'f.csv' } }), 'f.csv': lines('id,ts,v', '1,2025-03-01,5') };
const REQUEST = { features: ['t:v'], entities: [{ id: 1 }] };
const BODY = { features: ['t:v'], entities: { id: [1] } };
const SOON = { timeout: 60_000 };

function clientOf(url: string) {
  const client = new Redis(url);
  onTestFinished(() => client.disconnect());
  return client;
}

describe.skipIf(!hasRedis)('Redis', () => {
  test('rows of a newer format are refused, to readers and writers alike', async () => {
    const { store, redis } = await openOnline('redis', FILES);
    const client = clientOf(redis.url);
    await client.hset((await client.keys('hindcast:p:t:*')).find((key) => !key.endsWith(':run'))!, 'header', '2 other');
    const refusal = /format version 2.*Upgrade Hindcast/;
    await expect(store.getOnlineFeatures(REQUEST)).rejects.toThrow(refusal);
    await expect(store.getOnline(REQUEST).toArray()).rejects.toThrow(refusal);
    await expect(store.push({ table: 't', rows: [{ id: 1, ts: new Date(), v: 1 }] })).rejects.toThrow(refusal);
    await expect(store.materialize()).rejects.toThrow(refusal);
  });

  test('a bulk write into an empty hash keeps a newer row that is pushed while it runs', async () => {
    const connection = new Connection((await testRedis()).url);
    onTestFinished(() => connection.close());
    const hash = await ViewHash.open(connection, 'rows');
    const rowsOf = (ids: number[], version: bigint) =>
      rowLines(ids.map((id) => ({ key: [id], version, time: '', until: null, values: [] })));
    const ids = Array.from({ length: 5000 }, (_, id) => id);
    async function* batches() {
      yield rowsOf(ids.slice(0, 2500), 5n);
      await hash.merge(rowsOf([7, 4000], 10n));
      yield rowsOf(ids.slice(2500), 5n);
    }
    await hash.mergeGradually(batches());
    const stored = await connection.run((redis) => redis.hmget('rows', ...ids.map(String)));
    expect(stored).toEqual(ids.map((id) => `${id === 7 || id === 4000 ? 10 : 5}["",null]`));
  });

  test('after a flush, reads warn and an ordinary materialize brings every row back', async () => {
    const { store, redis, warnings } = await openOnline('redis', FILES);
    await store.materialize();
    await clientOf(redis.url).flushall();
    expect(await valuesOf(store, REQUEST, 'v')).toEqual([null]);
    expect(warnings).toEqual([expect.stringContaining('holds nothing of t')]);
    await store.materialize();
    expect(await valuesOf(store, REQUEST, 'v')).toEqual([5n]);
  });

  test('a count that Redis has lost is not served as a present zero', async () => {
    const e = { entities: ['thing'], timestamp: 'ts', source: { file: 'f.csv' }, columns: { v: 'int64' } };
    const events = { e: { ...e, aggregations: { n: { function: 'count', window: 'all' } } } };
    const { store, redis, warnings } = await openOnline('redis', { ...FILES, 'd.yaml': tableOf({}, { events }) });
    const request = { features: ['e:n'], entities: [{ id: 1 }, { id: 2 }] };
    await store.materialize();
    expect(await valuesOf(store, request, 'n')).toEqual([1n, 0n]);
    await clientOf(redis.url).flushall();
    await store.getOnline(request).toArray();
    expect(warnings).toContainEqual(expect.stringContaining('holds nothing of e'));
    const { columns } = await store.getOnlineFeatures(request);
    expect(columns[1]).toMatchObject({ values: [null, null], statuses: ['NOT_FOUND', 'NOT_FOUND'] });
  });

  test("a rebuild leaves only lasting keys, and a teardown only others' keys", async () => {
    const { store, redis } = await openOnline('redis', FILES);
    const client = clientOf(redis.url);
    await store.materialize({ full: true });
    const keys = await client.keys('*');
    expect(await Promise.all(keys.map((key) => client.ttl(key)))).toEqual([-1, -1]);
    await client.set('mine', 1);
    await store.teardown();
    expect(await client.keys('*')).toEqual(['mine']);
  });

  test('a bad address, password or database is explained, and no password is shown', async () => {
    const { port } = await testRedis(['--requirepass', 'r1ght@pass']);
    async function applyOn(url: string) {
      const store = await FeatureStore.open(makeRepo({ ...FILES, 'feature_store.yaml': configOf(url) }));
      return store
        .apply()
        .then(() => 'applied', String)
        .finally(() => store.close());
    }
    const messages = [
      await applyOn(`redis://:wr0ng-pass@127.0.0.1:${port}`),
      await applyOn(`redis://127.0.0.1:${port}`),
      await applyOn(`redis://:r1ght%40pass@127.0.0.1:${port}/99`),
      await applyOn(`127.0.0.1:${port},password=r1ght@pass`),
      await applyOn(`redis://:r1ght%pass@127.0.0.1:${port}`),
      await applyOn(`redis://:r1ght%40pass@127.0.0.1:${port}/3`),
    ];
    expect(messages).toEqual(
      [
        'Check the user name',
        'Check the user name',
        'out of range',
        'not a Redis URL',
        'not a Redis URL',
        'applied',
      ].map((words) => expect.stringContaining(words)),
    );
    expect(messages.join()).not.toMatch(/r1ght|wr0ng/);
  });

  test('a push that Redis has no room for is not acknowledged', async () => {
    const { call, redis } = await openServer('redis', FILES);
    await clientOf(redis.url).config('SET', 'maxmemory', 1);
    const reply = await call('/push', { push_source_name: 't', df: { id: [1], ts: ['2025-03-02'], v: [6] } });
    expect(reply).toMatchObject({ status: 500, json: { detail: expect.stringContaining('more memory') } });
  });

  test.each(['stops', 'hangs'])('while Redis %s the server answers 503, and it recovers by itself', async (fault) => {
    const { store, call, columns, redis } = await openServer('redis', FILES);
    await store.materialize();
    expect((await columns(BODY)).v.values).toEqual([5]);
    await (fault === 'stops' ? redis.stop() : redis.signal('SIGSTOP'));
    const [read, pushed, health] = await Promise.all([
      call('/get-online-features', BODY),
      call('/push', { push_source_name: 't', df: { id: [2], ts: ['2025-03-02'], v: [6] } }),
      call('/health'),
    ]);
    expect(read).toMatchObject({ status: 503, json: { detail: expect.stringContaining('cannot reach Redis') } });
    expect(pushed.status).toBe(503);
    expect(health).toMatchObject({ status: 503, json: { stores: { redis: 'down' } } });
    await (fault === 'stops' ? redis.start() : redis.signal('SIGCONT'));
    await expect.poll(async () => (await call('/health')).status, SOON).toBe(200);
    expect((await columns(BODY)).v.values).toEqual([5]);
  });
});
