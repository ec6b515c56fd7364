import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { isLive } from '../../src/definitions/model.js';
import { INTERNALS } from '../../src/feature-store.js';
import { insertRows, nextSequence } from '../../src/ingest/append.js';
import { catchUpAll, openLiveLog } from '../../src/live/feed.js';
import { RedisLiveSpace } from '../../src/stores/redis/redis-live.js';
import { definitions, hour } from '../support/owned.js';
import { hasRedis } from '../support/redis.js';
import { openServer } from '../support/serving.js';
import { event, LIVE, reading, redisKeys } from './support.js';

// Each test makes something happen between two steps of one write.

async function open() {
  const repo = await openServer('redis', definitions({ events: { e: LIVE } }));
  const push = (...rows: ReturnType<typeof event>[]) => repo.store.push({ table: 'e', rows });
  return { ...repo, ...redisKeys(repo.redis.url), push, read: reading(repo.store) };
}

/** Runs `action` just before the next call of one of the live store's methods. */
function before(method: 'heads' | 'setHeader', action: () => Promise<unknown>) {
  const real: (...parts: any[]) => Promise<any> = RedisLiveSpace.prototype[method];
  const spy = vi.spyOn(RedisLiveSpace.prototype, method);
  onTestFinished(() => spy.mockRestore());
  spy.mockImplementationOnce(async function (this: RedisLiveSpace, ...parts: unknown[]) {
    await action();
    return real.apply(this, parts);
  });
}

describe.skipIf(!hasRedis)('on Redis', () => {
  test('an overwrite removes the events of a first write that was cut short', async () => {
    const { store, push, read } = await open();
    before('setHeader', () => Promise.reject(new Error('killed')));
    await expect(push(event('a', 1, 1), event('b', 1, 2))).rejects.toThrow('killed');
    await store.write({ table: 'e', input: [event('a', 1, 4)], mode: 'overwrite' });
    expect(await read(['a', 'b'], 2)).toEqual([
      { n: 1n, total: 4 },
      { n: 0n, total: null },
    ]);
  });

  test('a key that is evicted with the header during a write is not taken for a new one', async () => {
    const { push, read, client, keys } = await open();
    await push(event('a', 1, 1));
    before('heads', async () => client.del([...(await keys('*:header')), ...(await keys('*{="a"}'))]));
    await push(event('a', 1, 2));
    expect(await read(['a'], 2)).toEqual([{ n: 2n, total: 3 }]);
  });

  test('a push whose events are stored but not online does not invite a retry', async () => {
    const { call, redis, store } = await open();
    before('heads', () => redis.stop());
    const df = { id: ['a'], ts: [hour(1)], x: [1], ref: [null] };
    const { status, headers, text } = await call('/push', { push_source_name: 'e', df });
    expect(text).toContain('were stored in the history of e');
    expect([status, headers.get('retry-after')]).toEqual([500, null]);
    await redis.start();
    expect(await vi.waitFor(() => reading(store)(['a'], 2), { timeout: 20_000 })).toEqual([{ n: 1n, total: 1 }]);
  });

  test('a writer whose lock has lapsed does not hide the row of the next holder', async () => {
    const { store, push, read } = await open();
    await push(event('a', 1, 1));
    const cache = await store[INTERNALS].cache();
    const { project } = cache;
    const log = (await cache.check()).model.views.find(isLive)!;
    const insert = (x: number, sequence: bigint) => insertRows(project, log, [['a', hour(1), null, x]], sequence);
    const opened = [await openLiveLog(project, log)];
    // The holder has taken its sequence when the other writer wakes up and stores a row with a later one.
    const sequence = await nextSequence(project, log);
    await insert(2, sequence + 1n);
    const lapsed = { confirm: () => Promise.reject(new Error('lapsed')) };
    await expect(catchUpAll(project, opened, lapsed)).rejects.toThrow('lapsed');
    await insert(4, sequence);
    await catchUpAll(project, opened, { confirm: async () => {} });
    expect(await read(['a'], 2)).toEqual([{ n: 3n, total: 7 }]);
  });
});
