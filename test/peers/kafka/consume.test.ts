import { describe, expect, test, vi } from 'vitest';
import { FeatureStore } from '../../../src/index.js';
import { runProgram } from '../../support/cache.js';
import { succeed } from '../../support/cli.js';
import { hasKafka, KAFKA_LOGIN } from '../../support/kafka.js';
import { hour, LOG, openOwned, TABLE } from '../../support/owned.js';
import { PYTHON_PATH, testPython } from '../../support/python-package.js';
import { configFor, useKafka } from './harness.js';

const event = (x: number, id = 'a') => ({ id, ts: hour(1), ref: null, x });
const events = (count: number, x = 1, id = 'a') => Array.from({ length: count }, () => event(x, id));
const soon = (check: () => Promise<unknown>) => vi.waitFor(check, { timeout: 30_000, interval: 100 });

describe.runIf(hasKafka)('consume', () => {
  const kafka = useKafka();
  let topics = 0;

  /** A log `e` or a table `t` that reads a new topic. */
  async function open(view: object = LOG, partitions = 1, settings = {}) {
    const topic = `topic-${topics++}`;
    await kafka.broker.createTopic(topic, partitions, settings);
    const streamed = { ...view, stream: { connection: 'bus', topic } };
    const sections = 'features' in view ? { tables: { t: streamed } } : { events: { e: streamed } };
    const repo = await openOwned(sections, configFor({ brokers: kafka.broker.brokers }));
    const totals = async (id = 'a', log = 'e') => Object.values((await repo.offline(log, [id]))[0]!).map(Number);
    const catchUp = (options = {}) => repo.store.consume({ untilIdle: true, ...options });
    const send = (...values: (object | string | null)[]) => kafka.produce({ topic, values });
    return { ...repo, topic, streamed, totals, catchUp, send };
  }

  test('every codec is read, equal messages all count, and a second run adds nothing', async () => {
    const { topic, totals, catchUp, store } = await open(LOG, 3);
    const codecs = ['none', 'gzip', 'snappy', 'lz4', 'zstd'];
    await kafka.produce(
      ...codecs.map((codec, at) => ({ topic, codec, partition: at % 2, values: events(3000, at, codec) })),
    );
    expect(await catchUp()).toEqual([{ table: 'e', topic, rows: 15_000, setAside: 0 }]);
    expect(await catchUp()).toMatchObject([{ rows: 0 }]);
    for (const [at, codec] of codecs.entries()) expect(await totals(codec)).toEqual([3000, 3000 * at]);
    const [committed] = await kafka.broker.admin(async (admin) => {
      const { groupId } = (await admin.listGroups()).groups.find(({ groupId }) => groupId.startsWith('hindcast.p.'))!;
      return admin.fetchOffsets({ groupId, topics: [topic] });
    });
    expect(committed!.partitions.map(({ offset }) => Number(offset)).sort()).toEqual([0, 6000, 9000]);

    await store.teardown();
    await store.apply();
    expect(await catchUp()).toMatchObject([{ rows: 15_000 }]);
  });

  test.each(['snappy', 'lz4', 'zstd'])('%s is read as the broker itself frames it', async (codec) => {
    const { totals, catchUp, send } = await open(LOG, 1, { 'compression.type': codec });
    await send(...events(3000));
    await catchUp();
    expect(await totals()).toEqual([3000, 3000]);
  });

  test('overlapping aborted transactions are skipped, and a run ends at markers and at an open one', async () => {
    const { topic, totals, catchUp } = await open();
    await kafka.produce(
      { topic, transaction: 'long', begin: true, values: events(2, 1000) },
      { topic, transaction: 'short', begin: true, values: events(2, 1000), end: 'abort' },
      { topic, transaction: 'short', begin: true, values: events(3), end: 'commit' },
      { topic, transaction: 'long', values: events(1, 1000), end: 'abort' },
      { topic, transaction: 'short', begin: true, values: events(1, 1000), end: 'abort' },
      { topic, transaction: 'long', begin: true, values: events(1, 10) },
    );
    await catchUp();
    expect(await totals()).toEqual([3, 3]);
    await kafka.produce({ transaction: 'long', end: 'commit' });
    await soon(async () => expect(await catchUp().then(() => totals())).toEqual([4, 13]));
  });

  test('a compacted topic is read past the batches that compaction has emptied or shortened', async () => {
    const settings = { 'cleanup.policy': 'compact', 'segment.bytes': `${1 << 20}`, 'min.cleanable.dirty.ratio': '0' };
    const { topic, totals, catchUp } = await open(LOG, 1, settings);
    // Each large message starts a segment. The first then ends in an empty batch, and the second in a shortened one.
    const large = (x: number) => ({ ...event(x), padding: 'p'.repeat(600_000) });
    await kafka.produce({ topic, keys: ['a'], values: [large(1)] }, { topic, keys: ['b'], values: [event(1000)] });
    await kafka.produce({ topic, keys: ['b', 'c', 'd'], values: [large(2), event(4), event(1000)] });
    await kafka.produce({ topic, keys: ['d', 'e'], values: [large(8), large(16)] });
    await soon(async () => expect(kafka.broker.isCompacted(topic, 6)).toBe(true));
    await catchUp({ stop: AbortSignal.timeout(20_000) });
    expect(await totals()).toEqual([5, 31]);
  });

  test('two logs on one topic each get every message, also those of a partition that is added', async () => {
    const { topic, store, streamed, define, totals, send } = await open();
    define({ events: { e: streamed, f: streamed } });
    await store.apply();
    void store.consume();
    await send(event(1));
    await soon(async () => expect([await totals(), await totals('a', 'f')].flat()).toEqual([1, 1, 1, 1]));
    await kafka.broker.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic, count: 2 }] }));
    await kafka.produce({ topic, partition: 1, values: [event(2)] });
    await soon(async () => expect([await totals(), await totals('a', 'f')].flat()).toEqual([2, 3, 2, 3]));
  });

  test('a backlog on which an expression always fails stops the consumer at its first message', async () => {
    const { catchUp, send } = await open({
      ...LOG,
      columns: { ...LOG.columns, y: { type: 'int64', sql: 'intDiv(1, x)' } },
    });
    await send(event(1), ...events(15_000, 0));
    await expect(catchUp()).rejects.toThrow('partition 0, offset 1: the message: the expressions of e fail');
  });

  test('Python consumes, and lists what it has set aside', async () => {
    const { dir, topic, store, send } = await open();
    await store.close();
    await send(event(1), '[1]', event(2));
    const script = `import json, hindcast
with hindcast.FeatureStore(".") as store:
    print(json.dumps([list(store.consume(["e"], until_idle=True, set_aside=True)), list(store.bad_messages(limit=5))], default=str))`;
    const printed = await runProgram(
      dir,
      'env',
      `PYTHONPATH=${PYTHON_PATH.PYTHONPATH}`,
      await testPython(),
      '-c',
      script,
    );
    expect(JSON.parse(printed)).toMatchObject([
      [{ table: 'e', topic, rows: 2, setAside: 1 }],
      [{ table: 'e', partition: 0, offset: 1, value: '[1]', problem: 'the message is not a JSON object.' }],
    ]);
  });

  test("a table's rows go to its history and online, by the rules of a push", async () => {
    const features = {
      v: { type: 'int64', column: 'Big Value' },
      city: { type: 'string', column: 'address.city' },
      extra: 'json',
      less: { type: 'int64', sql: 'v - 1' },
    };
    const { catchUp, send, online, offline } = await open({ ...TABLE, features });
    const row = (at: number, v: string) =>
      `{"id":"a","ts":"${hour(at)}","Big Value":${v},"address":{"city":"Oslo"},"extra":{"7":12345678901234567890}}`;
    await send(row(2, '1'), row(2, '9223372036854775807'), row(1, '5'));
    await catchUp();
    const newest = { v: 2n ** 63n - 1n, city: 'Oslo', extra: { 7: 12345678901234567890n }, less: 2n ** 63n - 2n };
    expect(await online('t', ['a'])).toEqual([newest]);
    expect(await offline('t', ['a'])).toEqual([newest]);
    expect(Number((await offline('t', ['a'], hour(1)))[0]!.v)).toBe(5);
  });

  test('a message to a static table may carry some of its features', async () => {
    const features = { v: 'int32', w: 'int32', share: { type: 'int32', sql: 'intDiv(v, w)' } };
    const { catchUp, send, online } = await open({ entities: ['thing'], features });
    await send({ id: 'a', v: 1, w: 2 }, { id: 'a', v: 3 }, { id: 'b', w: 4 }, { id: 'a', w: 0 });
    await expect(catchUp()).rejects.toThrow('offset 3: the message: the expressions of t fail');
    expect(await catchUp({ setAside: true })).toMatchObject([{ rows: 0, setAside: 1 }]);
    expect(await online('t', ['a', 'b'])).toEqual([
      { v: 3, w: 2, share: 1 },
      { v: null, w: 4, share: null },
    ]);
  });

  test('a bad message stops the consumer after those before it, or is set aside', async () => {
    const columns = { ...LOG.columns, share: { type: 'int64', sql: 'intDiv(10, x)' } };
    const { topic, totals, catchUp, send, dir, store } = await open({ ...LOG, columns });
    // The second date would settle the order of day and month in the first, if they came in one push.
    const [unclear, clear] = ['03/01/2025', '13/01/2025'].map((ts) => ({ ...event(2), ts }));
    const bad = [{ ...event(1), x: 'many' }, '{"id":', null, '[1]', { id: 'a', ts: hour(1) }, event(0), unclear!];
    await send(event(1), ...bad, clear!);
    for (let run = 0; run < 2; run++) {
      await expect(catchUp()).rejects.toThrow(
        `e: topic ${topic}, partition 0, offset 1: in the message, "x" is "many"`,
      );
      expect(await totals()).toEqual([1, 1]);
    }
    expect(await catchUp({ setAside: true })).toMatchObject([{ rows: 1, setAside: bad.length }]);
    expect(await totals()).toEqual([2, 3]);
    await store.close();
    const listed = JSON.parse((await succeed(dir, 'bad-messages --json')).stdout);
    expect(listed.toSorted((a: any, b: any) => a.offset - b.offset).map(({ value }: any) => value)).toEqual(
      bad.map((value) => (value && typeof value === 'object' ? JSON.stringify(value) : value)),
    );
  });

  test('expired offsets and a replaced topic stop the consumer until it is told to go on', async () => {
    const { topic, totals, catchUp, send } = await open();
    await send(...events(2));
    await catchUp();
    await send(...events(3, 10));
    await kafka.broker.admin(async (admin) => {
      await admin.fetchTopicOffsets(topic);
      await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: '4' }] });
    });
    await expect(catchUp()).rejects.toThrow('has lost the offsets 2 to 3 before they were read');
    await catchUp({ resumeAtOldest: true });
    expect(await totals()).toEqual([3, 12]);
    // The new topic is first longer than the position in the old one, and then shorter.
    for (const [count, expected] of [
      [8, [11, 812]],
      [1, [12, 912]],
    ] as const) {
      await kafka.broker.admin((admin) => admin.deleteTopics({ topics: [topic] }));
      await soon(() => expect(catchUp()).rejects.toThrow(`there is no topic ${topic}`));
      await kafka.broker.createTopic(topic, 1);
      await send(...events(count, 100));
      await expect(catchUp()).rejects.toThrow('The topic was deleted and made again');
      await catchUp({ resumeAtOldest: true });
      expect(await totals()).toEqual(expected);
    }
  });

  test('a running consumer follows a rename and a new column, and ends at a teardown', async () => {
    const { store, streamed, define, totals, send } = await open();
    const running = store.consume({ tables: ['e'] }).catch((error) => error);
    await send(...events(2));
    await soon(async () => expect(await totals()).toEqual([2, 2]));
    define({
      events: { f: { ...streamed, renamed_from: 'e', columns: { ref: 'string', x: { type: 'int64', column: 'y' } } } },
    });
    await store.apply();
    await send({ ...event(1), y: 2 ** 40 });
    await soon(async () => expect(await totals('a', 'f')).toEqual([3, 2 + 2 ** 40]));
    await store.teardown();
    expect((await running).message).toBe('project p has been torn down.');
  });

  test('a live log that is added over a stream gets its events, and has its `where` tried on them', async () => {
    const { store, streamed, define, totals, send, online } = await open();
    const stopper = new AbortController();
    const running = store.consume({ setAside: true, stop: stopper.signal });
    await send(event(2));
    await soon(async () => expect(await totals()).toEqual([1, 2]));
    const source = { events: 'e', where: 'intDiv(10, x) > 1' };
    define({
      events: { e: streamed, small: { entities: [], source, online: 'live', aggregations: LOG.aggregations } },
    });
    await store.apply();
    await store.materialize();
    await send(event(0), event(9), event(3));
    await soon(async () => expect(Object.values((await online('small', ['a']))[0]!).map(Number)).toEqual([2, 5]));
    stopper.abort();
    expect(await running).toMatchObject([{ rows: 3, setAside: 1 }]);
  });

  test('TLS and each SASL mechanism work, and a refusal does not show the password', async () => {
    const { dir, put, send, store } = await open();
    await store.close();
    const { secureBrokers: brokers, tls } = kafka.broker;
    const catchUp = async (settings: object) => {
      put(configFor({ brokers, tls, ...settings }));
      const secure = await FeatureStore.open(dir);
      return secure.consume({ untilIdle: true }).finally(() => secure.close());
    };
    for (const mechanism of ['plain', 'scram-sha-256', 'scram-sha-512']) {
      await send(event(1));
      expect(await catchUp({ sasl: { mechanism, ...KAFKA_LOGIN } })).toMatchObject([{ rows: 1 }]);
    }
    const sasl = { mechanism: 'plain', ...KAFKA_LOGIN };
    const refused = await catchUp({ sasl: { ...sasl, password: 'Wr0ng-horse-7' } }).catch((error) => error);
    expect(refused.message).toContain('Check its "tls" and "sasl"');
    expect(refused.message).not.toContain('Wr0ng');
    await expect(catchUp({ sasl, tls: true })).rejects.toThrow(/self.signed certificate/);
  });
});
