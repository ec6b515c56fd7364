import { appendFileSync } from 'node:fs';
import { Redis } from 'ioredis';
import { afterAll, afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { FeatureStore } from '../../src/index.js';
import { Sql } from '../../src/sql/sql.js';
import { hour, LOG, openOwned, shorthand, TABLE } from '../support/owned.js';
import { hasRedis, startRedis } from '../support/redis.js';
import { lines } from '../support/repo.js';
import { openScratchEngine } from '../support/scratch-engine.js';

const table = (features: object, more: object = {}) => ({ tables: { t: { ...TABLE, features, ...more } } });
const server = hasRedis ? await startRedis() : undefined;
const redis = server && new Redis(server.url);
const IN_REDIS = `online_store: { redis: "${server?.url}" }\n`;
afterEach(async () => void (await redis?.flushall()));
afterAll(async () => {
  redis?.disconnect();
  await server?.remove();
});

describe.each(hasRedis ? ['clickhouse', 'redis'] : ['clickhouse'])('with online rows in %s', (kind) => {
  const config = () => ({ 'feature_store.yaml': `project: p\n${kind === 'redis' ? IN_REDIS : ''}` });

  /** A store that holds one materialized row. */
  async function filled(sections: object, row: object) {
    const repo = await openOwned(sections, config());
    await repo.write('t', { id: 'a', ts: hour(1), ...row });
    await repo.store.materialize({ end: hour(5) });
    const both = async (name = 't', id: string | bigint = 'a') => {
      const [offline, online] = [await repo.offline(name, [id]), await repo.online(name, [id])];
      expect(online).toEqual(offline);
      return offline[0];
    };
    const change = async (next: object, allowDataLoss = false) => {
      repo.define(next);
      await repo.store.apply({ allowDataLoss });
      expect((await repo.store.plan()).changes).toEqual([]);
    };
    return { ...repo, both, change };
  }

  test('adding, widening and reordering keep the rows and the materialization', async () => {
    const before = { i: 'int32', f: 'float32', list: 'array<int32>', none: 'array<float32>' };
    const { store, write, both, change } = await filled(table(before), { i: 7, f: 1.5, list: [1, null], none: null });
    await change(table({ first: 'array<bool>', ...before, last: 'string' }, { valid_until: 'until' }));
    expect(await both()).toEqual({ first: null, i: 7, f: 1.5, list: [1, null], none: null, last: null });
    const wide = {
      none: 'array<float64>',
      list: 'array<int64>',
      f: 'float64',
      i: 'int64',
      first: 'array<bool>',
      last: 'string',
    };
    await change(table(wide, { valid_until: 'until', created_timestamp: 'seen' }));
    expect(await both()).toEqual({ none: null, list: [1n, null], f: 1.5, i: 7n, first: null, last: null });
    expect(await store.status()).toMatchObject([{ rows: 1, materializedTo: hour(5) }]);
    const next = { none: [0.1], list: [], f: 0.1, i: 2n ** 40n, first: [true], last: 'z' };
    await write('t', { id: 'a', ts: hour(1), seen: hour(2), until: null, ...next });
    await store.materialize();
    expect(await both()).toEqual(next);
  });

  test('a key can be widened and renamed', async () => {
    const keyed = (keys: object) => ({ entities: { thing: { keys } }, tables: { t: TABLE } });
    const { store, define, write, offline, online } = await openOwned(keyed({ old: 'int32' }), config());
    await write('t', { old: 7, ts: hour(1), v: 1 });
    await store.materialize();
    define(keyed({ id: 'int64' }));
    await store.apply();
    expect([await offline('t', [7n]), await online('t', [7n])]).toEqual([[{ v: 1 }], [{ v: 1 }]]);
  });

  test('renames keep their data, while new things take the old names', async () => {
    const { store, both, change, warnings } = await filled(table({ v: 'int32', w: 'int32' }), { v: 1, w: 2 });
    const features = { v: 'int32', x: { type: 'int32', renamed_from: 'v' }, w: 'int32' };
    await change({ tables: { t: TABLE, u: { ...TABLE, renamed_from: 't', features } } });
    expect([await both('u'), await both('t')]).toEqual([{ v: null, x: 1, w: 2 }, { v: null }]);
    expect((await store.status()).map(({ materializedTo }) => materializedTo)).toEqual([undefined, hour(5)]);
    const plain = { ...TABLE, features: { ...features, x: 'int32' } };
    await change({ tables: { t: TABLE, u: plain } });
    expect(await store.history()).toHaveLength(2);
    await change({ tables: { u: TABLE, a: { ...plain, renamed_from: 'u' } } });
    expect([await both('a'), await both('u')]).toEqual([{ v: null, x: 1, w: 2 }, { v: null }]);
    expect(warnings.join()).not.toContain('YAML');
  });

  test('every way to lose written data is refused, and leaves all as it was', async () => {
    const base = { features: { v: 'int64', w: 'string' }, created_timestamp: 'seen', valid_until: 'until' };
    const with_ = (more: object) => table(base.features, { ...base, ...more });
    const { store, define, both } = await filled(with_({}), { v: 1, w: 'x', seen: hour(1), until: null });
    for (const next of [
      {},
      { tables: { u: with_({}).tables.t } },
      { events: { t: LOG } },
      { ...with_({}), entities: { thing: { keys: { id: 'int64' } } } },
      with_({ features: { v: 'int64' } }),
      with_({ features: { v: 'int32', w: 'string' } }),
      with_({ features: { v: 'float64', w: 'string' } }),
      with_({ entities: [] }),
      with_({ timestamp: undefined, valid_until: undefined }),
      with_({ valid_until: undefined }),
      with_({ created_timestamp: undefined }),
      with_({ source: { file: 'f.csv' } }),
    ]) {
      define(next);
      await expect(store.apply(), JSON.stringify(next)).rejects.toThrow('--allow-data-loss');
    }
    expect(await both()).toEqual({ v: 1n, w: 'x' });
  });

  test('an allowed loss takes no more than it must, and what was lost does not come back', async () => {
    const row = { big: 5_000_000_000, small: 3, text: '12', gone: 'x', flag: true, seen: hour(3) };
    const before = { big: 'int64', small: 'int64', text: 'string', gone: 'string', flag: 'bool' };
    const { store, write, both, change } = await filled(table(before, { created_timestamp: 'seen' }), row);
    await write('t', { id: 'a', ts: hour(1), ...row, small: 4, seen: hour(2) });
    const after = { big: 'int32', small: 'int32', text: 'int64', flag: 'date' };
    await change(table(after), true);
    await change(table({ ...after, gone: 'string' }));
    const kept = { big: null, small: 3, text: 12n, flag: null, gone: null };
    expect(await both()).toEqual(kept);
    await write('t', { id: 'a', ts: hour(1), ...kept, small: 9 });
    await store.materialize();
    expect(await both()).toEqual({ ...kept, small: 9 });
    await change({}, true);
    await change(table(after));
    expect(await both()).toEqual({ big: null, small: null, text: null, flag: null });
  });

  test('an aggregation keeps its online value only while it means the same', async () => {
    const { store, change, online } = await filled({ events: { t: LOG } }, { ref: 'r', x: 4 });
    const columns = { ref: 'string', y: { type: 'int32', renamed_from: 'x' } };
    const aggregations = { n: { function: 'count', window: '1h' }, sum: { ...LOG.aggregations.total, column: 'y' } };
    await change({ events: { t: { ...LOG, columns, aggregations } } });
    expect(await online('t', ['a'])).toEqual([{ n: null, sum: 4n }]);
    await store.materialize();
    expect(await online('t', ['a'])).toEqual([{ n: 0n, sum: 4n }]);
  });

  test('a table that goes offline and comes back is materialized afresh', async () => {
    const { store, both, change } = await filled(table({ v: 'int32' }), { v: 1 });
    await change(table({ v: 'int32' }, { online: false }));
    await change(table({ v: 'int32' }));
    expect(await store.status()).toMatchObject([{ onlineKeys: 0 }]);
    await store.materialize();
    expect(await both()).toEqual({ v: 1 });
  });

  test('a feature of a file that is removed and put back is filled in by the next run', async () => {
    const filed = (features: object) => table(features, { source: { file: 'f.csv' } });
    const files = { ...config(), 'f.csv': lines('id,ts,v,w', `a,${hour(1)},1,2`) };
    const { store, define, online } = await openOwned(filed({ v: 'int32', w: 'int32' }), files);
    await store.materialize();
    for (const features of [{ v: 'int32' }, { v: 'int32', w: 'int32' }]) {
      define(filed(features));
      await store.apply();
    }
    await store.materialize();
    expect(await online('t', ['a'])).toEqual([{ v: 1, w: 2 }]);
  });

  test('written rows do not outrank the source that takes their place', async () => {
    const files = { ...config(), 'f.csv': lines('id,ts,v', `a,${hour(1)},1`) };
    const { store, define, online } = await openOwned(table({ v: 'int32' }), files);
    await store.write({ table: 't', input: [{ id: 'a', ts: hour(9), v: 9 }], online: true });
    define(table({ v: 'int32' }, { source: { file: 'f.csv' } }));
    await store.apply({ allowDataLoss: true });
    await store.materialize();
    expect(await online('t', ['a'])).toEqual([{ v: 1 }]);
  });

  test('a key of a file that becomes text leaves no row under its number', async () => {
    const keyed = (id: string) => ({
      entities: { thing: { keys: { id } } },
      ...table({ v: 'int32' }, { source: { file: 'f.csv' } }),
    });
    const files = { ...config(), 'f.csv': lines('id,ts,v', `007,${hour(1)},1`) };
    const { store, define, online } = await openOwned(keyed('int32'), files);
    await store.materialize();
    define(keyed('string'));
    await store.apply();
    await store.materialize();
    expect(await online('t', ['007', '7'])).toEqual([{ v: 1 }, { v: null }]);
  });

  test('rows that were pushed to online alone are data too', async () => {
    const { store, define } = await openOwned(table({ v: 'int32' }), config());
    await store.push({ table: 't', rows: [{ id: 'a', ts: hour(1), v: 1 }] });
    for (const next of [{}, table({ v: 'int32' }, { online: false })]) {
      define(next);
      await expect(store.apply()).rejects.toThrow('--allow-data-loss');
    }
  });

  test('teardown leaves the tables that it did not make', async () => {
    const { dir, store, warnings } = await filled(table({ v: 'int32' }), { v: 1 });
    const engine = await openScratchEngine(dir);
    const names = async () =>
      (await engine.query(new Sql("SELECT name FROM system.tables WHERE database = 'hindcast_p'"))).map(
        ({ name }) => name,
      );
    await engine.execute(new Sql('CREATE TABLE hindcast_p.offline_mine (x UInt8) ENGINE = MergeTree ORDER BY x'));
    await store.teardown();
    expect(await names()).toEqual(['offline_mine']);
    expect(warnings.join()).toContain('offline_mine');
    await engine.execute(new Sql('DROP TABLE hindcast_p.offline_mine'));
    await store.teardown();
    expect(await engine.query(new Sql("SELECT name FROM system.databases WHERE name = 'hindcast_p'"))).toEqual([]);
    expect((await redis?.keys('*')) ?? []).toEqual([]);
    await store.apply();
    expect(await store.status()).toMatchObject([{ rows: 0, onlineKeys: 0 }]);
  });
});

test.runIf(hasRedis)(
  'moving online rows to Redis keeps them, and a Redis that has lost them is filled again',
  async () => {
    const first = await openOwned(table({ v: 'int32' }), { 'feature_store.yaml': 'project: p\n' });
    await first.write('t', { id: 'a', ts: hour(1), v: 1 });
    await first.store.materialize();
    await first.store.close();
    appendFileSync(first.path('feature_store.yaml'), IN_REDIS);
    const store = await FeatureStore.open(first.dir);
    onTestFinished(() => store.close());
    const { online } = shorthand(store);
    expect((await store.apply()).changes).toMatchObject([{ kind: 'online store' }]);
    expect(await online('t', ['a'])).toEqual([{ v: 1 }]);
    await store.materialize();
    await redis!.flushall();
    await store.materialize();
    expect(await online('t', ['a'])).toEqual([{ v: 1 }]);
  },
);

test.runIf(hasRedis)('a Redis that has gone back to a snapshot is brought up to date', async () => {
  const files = { 'feature_store.yaml': `project: p\n${IN_REDIS}` };
  const { store, write, online } = await openOwned({ tables: { t: TABLE } }, files);
  await write('t', { id: 'a', ts: hour(1), v: 1 });
  await store.materialize();
  const keys = await redis!.keys('*');
  const snapshot = await Promise.all(keys.map((key) => redis!.dumpBuffer(key)));
  await write('t', { id: 'a', ts: hour(2), v: 2 });
  await store.materialize();
  await Promise.all(keys.map((key, index) => redis!.restore(key, 0, snapshot[index]!, 'REPLACE')));
  await store.materialize();
  expect(await online('t', ['a'])).toEqual([{ v: 2 }]);
  if (process.env.HINDCAST_TEST_STORE !== 'cluster') expect(await store.materialize()).toMatchObject([{ rowsRead: 0 }]);
});

test.runIf(hasRedis)('a new table is never given the Redis rows of a renamed one', async () => {
  const { store, define } = await openOwned(
    { tables: { t: TABLE } },
    { 'feature_store.yaml': `project: p\n${IN_REDIS}` },
  );
  define({ tables: { t: TABLE, u: { ...TABLE, renamed_from: 't' } } });
  await expect(store.apply()).rejects.toThrow('Apply the rename first');
});

// The test server's user may not make dictionaries.
test.skipIf(process.env.HINDCAST_TEST_STORE)(
  'a table that cannot be dropped blocks neither apply nor readers',
  async () => {
    const { dir, store, define, warnings } = await openOwned({ tables: { t: TABLE } });
    const engine = await openScratchEngine(dir);
    await engine.execute(
      new Sql(`CREATE DICTIONARY hindcast_p.mine (id String, v Nullable(Int32)) PRIMARY KEY id
      SOURCE(CLICKHOUSE(DB 'hindcast_p' TABLE 'online_t')) LAYOUT(COMPLEX_KEY_DIRECT())`),
    );
    define({});
    await store.apply();
    expect(warnings.join()).toContain('Drop it by hand');
    expect(await store.status()).toEqual([]);
  },
);

test('a store of a newer format is refused by every operation, and left as it is', async () => {
  const { dir, store, write, online, offline } = await openOwned({ tables: { t: TABLE } });
  await write('t', { id: 'a', ts: hour(1), v: 1 });
  const engine = await openScratchEngine(dir);
  await engine.execute(new Sql("INSERT INTO hindcast_p.registry VALUES (2, 0, 99, 'other', 'other')"));
  for (const operation of [
    () => store.plan(),
    () => store.apply({ allowDataLoss: true }),
    () => store.status(),
    () => store.history(),
    () => store.materialize(),
    () => write('t', { id: 'b', ts: hour(1), v: 2 }),
    () => online('t', ['a']),
    () => offline('t', ['a']),
    () => store.teardown(),
  ]) {
    await expect(operation(), `${operation}`).rejects.toThrow(/format version 99.*Upgrade Hindcast/);
  }
  expect(await engine.query(new Sql('SELECT id FROM hindcast_p.offline_t'))).toEqual([{ id: 'a' }]);
});

test('an empty table has nothing to lose', async () => {
  const { store, define } = await openOwned(table({ v: 'int32', w: 'int32' }));
  define(table({ v: 'bool' }));
  expect(await store.apply()).toMatchObject({ revision: 2, changes: [{ loses: [] }] });
});

test('what a fitted version reads cannot be removed, even with data loss allowed', async () => {
  const sections = (feature: string) => ({
    ...table({ [feature]: 'int32' }),
    feature_services: { s: { lookups: [{ from: 't' }], pipeline: 'enc' } },
    pipelines: { enc: { stages: [{ standard_scaler: { input: feature, output: 'scaled' } }] } },
  });
  const { store, define, write } = await openOwned(sections('v'));
  await write('t', { id: 'a', ts: hour(1), v: 1 });
  await store.fit({ service: 's', entities: [{ id: 'a', event_timestamp: hour(2) }] });
  define(sections('w'));
  expect((await store.plan()).conflicts).toHaveLength(1);
  await expect(store.apply({ allowDataLoss: true })).rejects.toThrow('s@1');
});

test('a rename that could be read in two ways is a mistake', async () => {
  const { store, define } = await openOwned({ tables: { t: TABLE } });
  define({ tables: { a: { ...TABLE, renamed_from: 't' }, b: { ...TABLE, renamed_from: 't' } } });
  await expect(store.validate()).rejects.toThrow(/d\.yaml:\d+:\d+ "a" is also renamed from "t"/);
  define({ tables: { a: { ...TABLE, renamed_from: 'b' }, b: { ...TABLE, renamed_from: 'a' } } });
  await expect(store.validate()).rejects.toThrow('one rename at a time');
});
