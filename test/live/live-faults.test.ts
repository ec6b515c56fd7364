import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { stringify } from 'yaml';
import { INTERNALS } from '../../src/feature-store.js';
import { FeatureStore } from '../../src/index.js';
import { Sql } from '../../src/sql/sql.js';
import { ROOT, run } from '../support/cli.js';
import { startFront } from '../support/front.js';
import { definitions, hour, shorthand } from '../support/owned.js';
import { seeded } from '../support/random.js';
import { hasRedis } from '../support/redis.js';
import { lines, makeRepo, put } from '../support/repo.js';
import { configOf, onBothStores, openOnline, startServer, testRedis } from '../support/serving.js';
import { event, LIVE, reading, redisKeys } from './support.js';

// HINDCAST_CRASH_POINTS=all kills the write after every statement, instead of after the last few.

const HOOK = { NODE_OPTIONS: `--import=${pathToFileURL(join(ROOT, 'test/support/kill-hook.mjs'))}` };
const WITH_ID = definitions({ events: { e: { ...LIVE, id: 'ref' } } });
const PLAIN = definitions({ events: { e: LIVE } });

async function using<T>(dir: string, work: (store: FeatureStore) => Promise<T>) {
  const store = await FeatureStore.open(dir, { reporter: { info() {}, warn() {}, progress() {} } });
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}

onBothStores((kind) => {
  test('after a write is killed, its events count once online or not at all, as in the history', async () => {
    const config = `${configOf(kind === 'redis' ? (await testRedis()).url : undefined)}store: { path: .hindcast }\n`;
    const dir = makeRepo({ 'feature_store.yaml': config, ...WITH_ID });
    await using(dir, (store) => store.apply());
    let round = 0;
    // Each write adds an event with no id, and moves one with an id to the other key.
    const write = (env: Record<string, string>) => {
      const rows = [`a,${hour(1)},${++round},`, `${round % 2 ? 'a' : 'b'},${hour(2)},${round * 100},moved`];
      put(dir, { 'rows.csv': lines('id,ts,x,ref', ...rows) });
      return run(dir, 'write --table e --input rows.csv', { env: { ...HOOK, ...env } });
    };
    const statements = Number(/statements: (\d+)/.exec((await write({})).stderr)![1]);
    // The last statement drops the staged rows. Before it come the history's insert and those of the online store.
    const first = process.env.HINDCAST_CRASH_POINTS === 'all' ? 0 : statements - (kind === 'redis' ? 2 : 4);
    let counted = 1n;
    for (let point = first; point < Math.max(first + 1, statements - 2); point++) {
      expect((await write({ KILL_AT: `${point}`, KILL_WHEN: 'after' })).signal).toBe('SIGKILL');
      await using(dir, async (store) => {
        const history = await shorthand(store).offline('e', ['a', 'b'], hour(3));
        expect(await reading(store)(['a', 'b'], 3)).toEqual(history);
        counted = history.reduce((sum, { n }) => sum + BigInt(String(n)), 0n);
      });
    }
    expect(counted).toBeGreaterThan(2n);
  });
});

test('a row that commits after rows with later sequences still goes online', async () => {
  const { store } = await openOnline('clickhouse', PLAIN);
  await store.push({ table: 'e', rows: [event('a', 1, 1)] });
  const { engine, site } = (await store[INTERNALS].cache()).project;
  const table = `hindcast_${site.project}.offline_e`;
  await engine.execute(
    new Sql(`INSERT INTO ${table} SELECT * REPLACE (_hc_sequence - 5 AS _hc_sequence) FROM ${table}`),
  );
  await store.push({ table: 'e', rows: [event('b', 1, 1)] });
  expect(await reading(store)(['a', 'b'], 2)).toEqual([
    { n: 2n, total: 2 },
    { n: 1n, total: 1 },
  ]);
});

describe.skipIf(!hasRedis)('on Redis', () => {
  test('two servers take pushes and reads at once, and one of them is killed', async () => {
    const front = await startFront();
    onTestFinished(() => front.stop());
    const config = configOf((await testRedis()).url) + stringify({ store: front.store });
    const dir = makeRepo({ 'feature_store.yaml': config, ...WITH_ID });
    await using(dir, (store) => store.apply());
    const servers = [await startServer(dir), await startServer(dir)];
    const count = async (server: number) =>
      (await servers[server]!.columns({ features: ['e:n'], entities: { id: ['a'] }, at: hour(3) })).n.values[0];
    const random = seeded(1);
    let [sent, acknowledged] = [0, 0];
    const client = async (server: number) => {
      for (let push = 0; push < 8; push++) {
        const refs = Array.from({ length: 1 + random.int(40) }, () => `r${sent++}`);
        const ts = refs.map(() => new Date(Date.parse(hour(1)) + random.int(3_600_000)));
        const df = { id: refs.map(() => 'a'), ts, x: refs.map(() => 1), ref: refs };
        const body = { push_source_name: 'e', df };
        if (push === 5 && server === 1) setTimeout(() => servers[1]!.child.kill('SIGKILL'), 15);
        // A push with no answer is sent again, to the server that is left.
        const reply = await servers[server]!.call('/push', body).catch(() => servers[0]!.call('/push', body));
        expect(reply.status, reply.text).toBe(200);
        acknowledged += refs.length;
        const atLeast = acknowledged;
        const seen = await count(1 - server).catch(() => count(0));
        expect(seen).toBeGreaterThanOrEqual(atLeast);
        expect(seen).toBeLessThanOrEqual(sent);
      }
    };
    await Promise.all([0, 0, 1, 1].map(client));
    expect(await count(0)).toBe(sent);
  });

  test('lost data is reported and never read as 0, and materialize restores it while events arrive', async () => {
    const { store, redis, warnings } = await openOnline('redis', PLAIN);
    const [read, { client, keys }] = [reading(store), redisKeys(redis.url)];
    const push = (id: string) => store.push({ table: 'e', rows: [event(id, 1, 1)] });
    const unknown = { n: null, total: null };
    await Promise.all([push('a'), push('b')]);

    await client.del((await keys('*{="a"}'))[0]!);
    expect(await read(['a', 'b', 'z'], 2)).toEqual([unknown, { n: 1n, total: 1 }, { n: 0n, total: null }]);
    expect(await shorthand(store).online('e', ['a'])).toEqual([unknown]);
    expect(warnings.join()).toContain('has lost the events of some keys of e');
    await push('a');
    expect(await read(['a'], 2)).toEqual([{ n: 2n, total: 2 }]);

    await client.del((await keys('*:keys'))[0]!);
    expect(await read(['z'], 2)).toEqual([unknown]);
    await push('b');
    expect(await read(['b'], 2)).toEqual([unknown]);

    await client.flushall();
    await push('a');
    expect(await read(['a', 'z'], 2)).toEqual([unknown, unknown]);
    expect(warnings.join()).toContain('holds nothing of e');
    expect(await store.status()).toMatchObject([{ problem: expect.stringContaining('holds nothing of e') }]);
    expect(await store.verify({ features: ['e:*'], at: hour(2) })).toMatchObject({ lookups: [{ equal: 0 }] });

    let [pushed, restored] = [3, false];
    const restoring = store.materialize({ end: hour(2) }).finally(() => {
      restored = true;
    });
    for (; !restored; pushed++) await push('a');
    await restoring;
    expect(await read(['a'], 2)).toEqual([{ n: BigInt(pushed), total: pushed }]);
  });

  test('nothing is written while Redis is down, and a restart from an old snapshot is made good', async () => {
    const redis = await testRedis(['--save', '']);
    const dir = makeRepo({ 'feature_store.yaml': configOf(redis.url), ...PLAIN });
    await using(dir, async (store) => {
      await store.apply();
      const push = () => store.push({ table: 'e', rows: [event('a', 1, 1)] });
      await push();
      await redisKeys(redis.url).client.save();
      await push();
      expect(await reading(store)(['a'], 2)).toEqual([{ n: 2n, total: 2 }]);
      await redis.stop();
      await expect(push()).rejects.toThrow('cannot reach Redis');
      await redis.start();
      const [first] = await vi.waitFor(() => reading(store)(['a'], 2), { timeout: 20_000 });
      expect(first).toEqual({ n: 2n, total: 2 });
    });
  });

  test('keys that are ahead of the header do not count an event twice', async () => {
    const { store, redis } = await openOnline('redis', WITH_ID);
    const { client, keys } = redisKeys(redis.url);
    await store.push({ table: 'e', rows: [event('a', 1, 1, 'p'), event('b', 1, 2)] });
    const names = [(await keys('*:header'))[0]!, (await keys('*{="b"}'))[0]!];
    const before = await client.mget(names);
    await store.push({ table: 'e', rows: [event('b', 1, 4, 'p'), event('a', 1, 8)] });
    // This is the state of a writer that was killed after it had written the key "a" alone.
    await client.mset(names.flatMap((name, index) => [name, before[index]!]));
    await store.push({ table: 'e', rows: [event('a', 1, 16, 'p')] });
    expect(await reading(store)(['a', 'b'], 2)).toEqual([
      { n: 2n, total: 24 },
      { n: 1n, total: 2 },
    ]);
  });
});
