import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { definitions, hour } from '../support/owned.js';
import { hasRedis } from '../support/redis.js';
import { lines } from '../support/repo.js';
import { onBothStores, openOnline, openServer, type StoreKind } from '../support/serving.js';
import { event, LIVE, reading, redisKeys, withSizes } from './support.js';

async function open(kind: StoreKind, log: object = {}, files = {}) {
  const repo = await openServer(kind, { ...definitions({ events: { e: { ...LIVE, ...log } } }), ...files });
  return {
    ...repo,
    read: reading(repo.store),
    push: (...rows: object[]) => repo.store.push({ table: 'e', rows: rows.map((row) => ({ ...row })) }),
    async redefine(events: object) {
      repo.put(definitions({ events }));
      await repo.store.apply();
    },
  };
}

onBothStores((kind) => {
  test('a live log is served through its applies, and leaves nothing behind', async () => {
    const { store, read, push, redefine, call, columns, redis } = await open(kind, { online: true });
    await store.write({ table: 'e', input: [event('a', 1, 5)] });
    await expect(push(event('a', 2, 7))).rejects.toThrow('give it "online: live"');

    await redefine({ e: LIVE });
    const df = { id: ['a'], ts: [hour(2)], x: [7], ref: [null] };
    expect((await call('/push', { push_source_name: 'e', df })).status).toBe(200);
    const { n, total } = await columns({ features: ['e:*'], entities: { id: ['a', 'z', null] }, at: hour(3) });
    expect(n).toMatchObject({ values: [2, 0, null], statuses: ['PRESENT', 'PRESENT', 'NOT_FOUND'] });
    expect(total).toMatchObject({ values: [12, null, null], statuses: ['PRESENT', 'NULL_VALUE', 'NOT_FOUND'] });
    expect(n.event_timestamps[0]).toBe('2025-03-01T03:00:00Z');
    expect(await store.status()).toMatchObject([{ live: true, onlineKeys: 1 }]);

    // The old events are in the history alone, and the new window finds them there.
    await push(event('a', 20, 1));
    await expect(read(['a'], 3)).rejects.toThrow(/cannot be answered exactly at .* for the key "a".*Ask for .*T06:00/);
    const day = { function: 'sum', column: 'y', window: '1d' };
    const moved = { ref: 'string', y: { type: 'float64', renamed_from: 'x' } };
    await redefine({ f: { ...LIVE, renamed_from: 'e', columns: moved, aggregations: { day } } });
    expect(await read(['a'], 21, 'f')).toEqual([{ day: 13 }]);

    await redefine({ f: { ...LIVE, online: true, columns: moved, aggregations: { day } } });
    expect(await read(['a'], 21, 'f')).toEqual([{ day: null }]);
    await redefine({ f: { ...LIVE, columns: moved, aggregations: { day } } });
    await store.teardown();
    if (redis) expect(await redisKeys(redis.url).keys()).toEqual([]);
    else expect(await store.apply()).toMatchObject({ revision: 1 });
  });
});

test('keys and values of every type are served as training gives them, at far times too', async () => {
  withSizes({ loose: 2, chunk: 2 });
  const samples: Record<string, unknown[]> = {
    int32: [7, -(2 ** 31), 0],
    int64: [2n ** 63n - 1n, -(2n ** 63n), 5n],
    float32: [0.1, 3.4e38, -1e-40],
    float64: [5e-324, 1e21, -Infinity],
    string: ['\u{1f600}', '\uffff', 'a\t"b"\n\\\u2028/'],
    bool: [true, false, true],
    date: ['1900-01-01', '2299-12-31', '1970-01-01'],
    timestamp: ['1969-12-31T23:59:59.999999Z', '9999-12-31T00:00:00Z', hour(1)],
    bytes: ['00ff', '0a', 'ff'],
    json: [{ a: [1, 'x\n'] }, 'text', 2],
  };
  const types = Object.keys(samples);
  const aggregations = types.flatMap((type) =>
    (type === 'json' ? ['first', 'last'] : ['min', 'max', 'last', 'mode', 'last_n', 'count_distinct']).map((name) => [
      `${name}_${type}`,
      {
        function: name,
        column: `é_${type}`,
        window: name === 'min' ? '900000d' : 'all',
        n: name === 'last_n' ? 4 : undefined,
      },
    ]),
  );
  const keyTypes = ['int64', 'string', 'bool', 'date', 'bytes'];
  const e = {
    ...LIVE,
    columns: { ...Object.fromEntries(types.map((type) => [`é_${type}`, type])), list: 'array<int32>' },
    aggregations: { ...Object.fromEntries(aggregations), lists: { function: 'count', column: 'list', window: 'all' } },
  };
  const entities = { thing: { keys: Object.fromEntries(keyTypes.map((type) => [`k_${type}`, type])) } };
  const { store } = await openServer('clickhouse', definitions({ entities, events: { e } }));
  const key = Object.fromEntries(keyTypes.map((type) => [`k_${type}`, samples[type]![type === 'int64' ? 0 : 2]]));
  const times = ['0001-01-01T00:00:00.000001Z', hour(1), hour(1), hour(2), '9999-01-01T00:00:00.000001Z'];
  const rows = times.map((ts, row) => ({
    ...{ ...key, ts, list: row % 2 ? null : [row] },
    ...Object.fromEntries(types.map((type) => [`é_${type}`, samples[type]![row % 3]])),
  }));
  await store.push({ table: 'e', rows });
  const ats = ['9999-01-01T00:00:00.000001Z', '9999-01-01T00:00:00.000002Z'];
  const labels = ats.map((event_timestamp) => ({ ...key, event_timestamp }));
  const trained = await store.getHistorical({ features: ['e:*'], entities: labels }).toArray();
  expect(trained.map(({ lists }) => lists)).toEqual([2n, 3n]);
  // The first pass reads what JavaScript summed up, and the second what ClickHouse did.
  for (const pass of ['pushed', 'built']) {
    for (const [index, at] of ats.entries()) {
      const { columns } = await store.getOnlineFeatures({ features: ['e:*'], entities: [key], at });
      const served = Object.fromEntries(columns.map(({ name, values }) => [name, values[0]]));
      expect({ ...served, event_timestamp: at }, pass).toEqual(trained[index]);
    }
    if (pass === 'pushed') await store.materialize();
  }
});

test('a new log is not served the events of the log whose name it takes', async () => {
  const { read, push, redefine } = await open('clickhouse');
  await push(event('a', 1, 5));
  await redefine({ e: LIVE, old: { ...LIVE, renamed_from: 'e' } });
  expect([await read(['a'], 2), await read(['a'], 2, 'old')]).toEqual([
    [{ n: 0n, total: null }],
    [{ n: 1n, total: 5 }],
  ]);
});

describe.skipIf(!hasRedis)('on Redis', () => {
  test('a log with a source takes in its events at each materialize', async () => {
    const file = (...rows: string[]) => ({ 'e.csv': lines('id,ts,x,ref', ...rows) });
    const { store, read, push, put, warnings } = await open(
      'redis',
      { source: { file: 'e.csv' } },
      file(`a,${hour(1)},5,`),
    );
    expect(await read(['a'], 2)).toEqual([{ n: null, total: null }]);
    expect(warnings.join()).toContain('holds nothing of e');
    await expect(push(event('a', 1, 1))).rejects.toThrow('takes its rows from its source');
    await store.materialize({ end: hour(2) });
    expect(await read(['a'], 2)).toEqual([{ n: 1n, total: 5 }]);
    put(file(`b,${hour(1)},2,`, `b,${hour(5)},3,`));
    await store.materialize({ end: hour(2) });
    expect(await read(['a', 'b'], 6)).toEqual([
      { n: 0n, total: null },
      { n: 1n, total: 5 },
    ]);
  });

  test('a log with a source that an apply turned live is still served after the next apply', async () => {
    const log = { ...LIVE, source: { file: 'e.csv' } };
    const files = { 'e.csv': lines('id,ts,x,ref', `a,${hour(1)},5,`) };
    const { store, read, redefine } = await open('redis', { ...log, online: true }, files);
    await store.materialize({ end: hour(2) });
    await redefine({ e: log });
    await redefine({ e: { ...log, aggregations: { n: { function: 'count', window: '9h' } } } });
    expect(await read(['a'], 2)).toEqual([{ n: 1n }]);
  });

  test('get-online finds a key whose two parts come from one column, in a log and in a table', async () => {
    const lookups = ['e', 't'].map((from) => ({ from, lookup_key: ['u', 'u'] }));
    const yaml = stringify({
      entities: { pair: { keys: { id: 'string', other: 'string' } } },
      events: { e: { ...LIVE, entities: ['pair'] } },
      tables: { t: { entities: ['pair'], features: { v: 'int64' } } },
      feature_services: { s: { lookups } },
    });
    const { store } = await openOnline('redis', { 'definitions.yaml': yaml });
    await store.push({ table: 'e', rows: [{ ...event('a', 1, 5), other: 'a' }] });
    await store.push({ table: 't', rows: [{ id: 'a', other: 'a', v: 7 }] });
    const rows = await store.getOnline({ service: 's', entities: [{ u: 'a' }], at: hour(2) });
    expect(await rows.toArray()).toMatchObject([{ n: 1n, total: 5, v: 7n }]);
  });

  test('what no window can reach leaves the store, and the present can be answered beside a future event', async () => {
    const { store, read, push, redis } = await open('redis', { aggregations: { n: LIVE.aggregations.n } });
    const { keys } = redisKeys(redis.url);
    const soon = (seconds: number) => new Date(Date.now() + seconds * 1000);
    await push(event('old', 1, 1), { ...event('a', 1, 1), ts: soon(-60) }, { ...event('a', 1, 1), ts: '9999-01-01' });
    expect(await keys('*{=*')).toHaveLength(2);
    await store.materialize();
    expect(await keys('*{=*')).toEqual([expect.stringContaining('{="a"}')]);
    const { columns } = await store.getOnlineFeatures({ features: ['e:n'], entities: [{ id: 'a' }, { id: 'old' }] });
    expect(columns[1]!.values).toEqual([1n, 0n]);
    await expect(read(['old'], 2)).rejects.toThrow('cannot be answered exactly');
  });

  test('a function that needs every value is refused beyond its limit, and the others are not', async () => {
    withSizes({ loose: 4, chunk: 8, chunkTally: 2, everyValue: 20 });
    const aggregations = {
      n: LIVE.aggregations.n,
      middle: { function: 'median', column: 'x', window: '4h' },
      kinds: { function: 'count_distinct', column: 'x', window: 'all' },
    };
    const { store, push } = await open('redis', { aggregations });
    const many = (id: string, x: (index: number) => number) =>
      Array.from({ length: 59 }, (_, index) => ({
        ...event(id, 1, x(index)),
        ts: `2025-03-01T01:00:${10 + (index % 50)}Z`,
      }));
    await push(...many('wide', (index) => index), ...many('narrow', (index) => index % 2));
    const ask = async (feature: string, id: string) =>
      (await store.getOnlineFeatures({ features: [`e:${feature}`], entities: [{ id }], at: hour(2) })).columns[1]!
        .values;
    await expect(ask('middle', 'wide')).rejects.toThrow(
      /e:middle needs every value .* more than 20 for the key "wide"/,
    );
    expect([await ask('n', 'wide'), await ask('middle', 'narrow')]).toEqual([[59n], [0]]);
    await store.materialize({ end: hour(20) });
    const later = (id: string) => store.getOnlineFeatures({ features: ['e:kinds'], entities: [{ id }], at: hour(20) });
    await expect(later('wide')).rejects.toThrow('e:kinds needs every value');
    expect((await later('narrow')).columns[1]!.values).toEqual([2n]);
  });

  test('an event on which a condition fails is refused, and holds up no other', async () => {
    const n = { ...LIVE.aggregations.n, where: 'intDiv(4, toInt64(x)) > 0' };
    const { store, read, push } = await open('redis', { aggregations: { n } });
    const [bad, good] = [event('a', 1, 0), event('a', 1, 1)];
    const results = await Promise.allSettled([push(bad), push(good), store.write({ table: 'e', input: [bad] })]);
    expect(results.map(({ status }) => status)).toEqual(['rejected', 'fulfilled', 'rejected']);
    expect(results[0]).toMatchObject({ reason: { kind: 'input' } });
    expect(await read(['a'], 2)).toEqual([{ n: 1n }]);
    expect(await store.status()).toMatchObject([{ rows: 1 }]);
  });

  test('verify allows for the rounding of values that cancel, and finds a value that is wrong', async () => {
    const { store, push, redis } = await open('redis');
    for (const x of [1e9 + 0.1, 0.3, -1e9 - 0.1, 0.7, 1e9, -1e9]) await push(event('a', 1, x));
    const verify = () => store.verify({ features: ['e:*'], at: hour(2) });
    expect(await verify()).toMatchObject({ ok: true, lookups: [{ equal: 1, comparedAt: hour(2) }] });
    const { client, keys } = redisKeys(redis.url);
    const [head] = await keys('*{=*');
    await client.set(head!, (await client.get(head!))!.replace('0.7', '0.8'));
    expect(await verify()).toMatchObject({ ok: false, lookups: [{ different: 1 }] });
  });

  test('state in a newer format is refused', async () => {
    const { read, redis } = await open('redis');
    const { client, keys } = redisKeys(redis.url);
    const [header] = await keys('*:header');
    await client.set(header!, (await client.get(header!))!.replace('"format":1', '"format":2'));
    await expect(read(['a'], 2)).rejects.toThrow('the online state of e has format version 2');
  });
});
