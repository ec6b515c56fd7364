import { setTimeout } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { jsonLines, succeed } from '../../support/cli.js';
import { startFront } from '../../support/front.js';
import { hasKafka } from '../../support/kafka.js';
import { definitions, hour, LOG, openOwned } from '../../support/owned.js';
import { hasRedis, startRedis } from '../../support/redis.js';
import { makeRepo, openRepo } from '../../support/repo.js';
import { ask } from '../../support/test-store.js';
import { background, configFor, useKafka } from './harness.js';

const soon = <T>(check: () => Promise<T> | T) => vi.waitFor(check, { timeout: 60_000, interval: 200 });
const streamed = (topic: string, view: object = LOG) => ({ ...view, stream: { connection: 'bus', topic } });
const LIVE = { ...LOG, online: 'live' };

describe.runIf(hasKafka && hasRedis)('faults', () => {
  const kafka = useKafka();

  /** Sends numbered events without ids. Each number is sent once, so a count and a sum show any loss or repeat. */
  function sender(topic: string, partitions: number) {
    const sent = { n: 0, total: 0 };
    const next = () => {
      sent.total += ++sent.n;
      return { id: 'a', ts: hour(1), ref: null, x: sent.n };
    };
    const send = (count: number) =>
      kafka.produce(
        ...Array.from({ length: partitions }, (_, partition) => ({
          topic,
          partition,
          values: Array.from({ length: count }, next),
        })),
      );
    return { sent, send };
  }

  test('on a server, messages that are stored beyond the saved position count once, in batches of any size', async () => {
    const front = await startFront();
    onTestFinished(() => front.stop());
    await kafka.broker.createTopic('replayed', 2);
    const config = configFor({ brokers: kafka.broker.brokers }, { store: front.store });
    const { store } = await openRepo({ ...definitions({ events: { e: streamed('replayed', LIVE) } }), ...config });
    const { sent, send } = sender('replayed', 2);
    await send(5);
    await store.consume({ untilIdle: true });
    // More than one fetch holds, and stored in other pieces than it is then read in.
    for (const count of [7, 25_000]) await send(count).then(() => store.consume({ untilIdle: true }));
    await ask(front.store, 'DROP TABLE hindcast_p.stream_positions SYNC');
    await send(3);
    expect(await store.consume({ untilIdle: true })).toMatchObject([{ rows: 6 }]);
    const [row] = await store.getOnline({ features: ['e:*'], entities: [{ id: 'a' }] }).toArray();
    expect({ n: Number(row!.n), total: Number(row!.total) }).toEqual(sent);
  });

  test('messages that are stored beyond the saved position are not read again after an apply or an overwrite', async () => {
    const front = await startFront();
    onTestFinished(() => front.stop());
    await kafka.broker.createTopic('unsaved', 2);
    const config = configFor({ brokers: kafka.broker.brokers }, { store: front.store });
    const { store, define, offline } = await openOwned({ events: { e: streamed('unsaved') } }, config);
    const { send } = sender('unsaved', 2);
    const positions = 'hindcast_p.stream_positions';
    /** Leaves the store as a kill does, between an insert and the saving of its positions. */
    const storeUnsaved = async () => {
      await ask(front.store, `CREATE TABLE hindcast_p.earlier CLONE AS ${positions}`);
      await send(2).then(() => store.consume({ untilIdle: true }));
      await ask(front.store, `EXCHANGE TABLES hindcast_p.earlier AND ${positions}`);
      await ask(front.store, 'DROP TABLE hindcast_p.earlier SYNC');
    };
    await store.consume({ untilIdle: true });
    await storeUnsaved();
    await store.write({ table: 'e', mode: 'overwrite', input: [{ id: 'a', ts: hour(1), ref: null, x: 100 }] });
    expect(await store.consume({ untilIdle: true })).toMatchObject([{ rows: 0 }]);

    await storeUnsaved();
    define({ events: { e: streamed('unsaved', { ...LOG, columns: { ...LOG.columns, added: 'int32' } }) } });
    await store.apply();
    expect(await store.consume({ untilIdle: true })).toMatchObject([{ rows: 0 }]);
    expect(Object.values((await offline('e', ['a']))[0]!).map(Number)).toEqual([5, 100 + 5 + 6 + 7 + 8]);
  });

  test('the command counts each message once through lost replies from ClickHouse and a restart of Redis', async () => {
    const [front, redis] = [await startFront(), await startRedis()];
    onTestFinished(() => front.stop().then(() => redis.remove()));
    await kafka.broker.createTopic('outage', 2);
    const stores = { store: front.store, online_store: { redis: redis.url } };
    const config = configFor({ brokers: kafka.broker.brokers }, stores);
    const { dir, online } = await openOwned({ events: { e: streamed('outage', LIVE) } }, config);
    const { sent, send } = sender('outage', 2);
    const { output } = background(dir, 'consume');
    const isServed = async () =>
      expect(Object.values((await online('e', ['a']))[0]!).map(Number), output.stderr).toEqual([sent.n, sent.total]);
    for (const kind of ['drop-after', 'drop-before'] as const) {
      await front.inject({ match: '^INSERT INTO.*offline', kind });
      await send(5);
      await soon(isServed);
    }
    await redis.stop();
    await send(5);
    await soon(() => expect(output.stderr).toMatch(/Redis.*Trying again/));
    await redis.start();
    await soon(isServed);
    await send(5);
    await soon(isServed);
  });

  test('two consumers of a live log count each message once, through a zombie, kills and a broker restart', async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.remove());
    await kafka.broker.createTopic('shared', 4);
    const config = configFor({ brokers: kafka.broker.brokers }, { online_store: { redis: redis.url } });
    const dir = makeRepo({ ...definitions({ events: { e: streamed('shared', LIVE) } }), ...config });
    await succeed(dir, 'apply');
    const { sent, send } = sender('shared', 4);
    const server = background(dir, 'serve --port 0 --consume');
    const url = await soon(() => /http\S+/.exec(server.output.stdout)![0]);
    const lagsAt = async (base: string) =>
      (await (await fetch(`${base}/metrics`)).text()).match(/^hindcast_stream_lag.* 0$/gm) ?? [];
    const isServed = async () => {
      const body = JSON.stringify({ features: ['e:n', 'e:total'], entities: { id: ['a'] } });
      const { results }: any = await (await fetch(`${url}/get-online-features`, { method: 'POST', body })).json();
      expect({ n: results[1].values[0], total: results[2].values[0] }).toEqual(sent);
    };
    const join = async () => {
      const consumer = background(dir, 'consume --metrics-port 0');
      const metrics = await soon(() => /(http\S+)\/metrics/.exec(consumer.output.stderr)![1]!);
      await soon(async () => expect([(await lagsAt(url)).length, (await lagsAt(metrics)).length]).toEqual([2, 2]));
      return consumer;
    };
    const second = await join();
    await send(200);
    await soon(isServed);

    // The paused consumer wakes with positions that the other has long passed.
    await setTimeout(1500);
    second.child.kill('SIGSTOP');
    await send(200);
    await soon(isServed);
    second.child.kill('SIGCONT');
    await send(200);
    await soon(async () => expect(await lagsAt(url)).toHaveLength(2));
    await soon(isServed);

    await kafka.broker.stop('SIGKILL');
    await soon(() => expect(second.output.stderr).toContain('Trying again.'));
    await kafka.broker.start();
    await send(200);
    await soon(isServed);
    second.child.kill('SIGTERM');
    expect(await second.done).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/Stored [\d,]+ messages of shared in e/),
    });

    const third = await join();
    for (let round = 0; round < 12; round++) {
      await send(500);
      if (round === 5) third.child.kill('SIGKILL');
    }
    server.child.kill('SIGKILL');
    await succeed(dir, 'consume --until-idle');
    for (const command of ['get-online --key id=a', `get-historical --at ${hour(2)}`]) {
      expect(jsonLines((await succeed(dir, `${command} --features e:*`)).stdout)).toMatchObject([sent]);
    }
  });

  test('a server goes on serving when a bad message stops its stream, says so, and goes on after an apply', async () => {
    await kafka.broker.createTopic('poisoned', 1);
    const config = configFor({ brokers: kafka.broker.brokers });
    const { store, warnings, define } = await openOwned({ events: { e: streamed('poisoned') } }, config);
    const { url } = await store.serve({ port: 0, consume: true });
    const metrics = async () => (await fetch(`${url}/metrics`)).text();
    await soon(async () => expect(await metrics()).toContain('hindcast_stream_up{table="e",topic="poisoned"} 1'));
    const renamed = { id: 'a', ts: hour(1), ref: null, y: 1 };
    await kafka.produce({ topic: 'poisoned', values: [renamed, renamed] });
    await soon(() =>
      expect(warnings.join()).toContain('a stream has stopped. e: topic poisoned, partition 0, offset 0'),
    );
    expect(await metrics()).toContain('hindcast_stream_up{table="e",topic="poisoned"} 0');
    expect(await metrics()).toMatch(/^hindcast_stream_lag\{.*\} [12]$/m);
    const health = await fetch(`${url}/health`);
    expect([health.status, await health.json()]).toMatchObject([200, { streams: 'down' }]);

    const columns = { ref: 'string', x: { type: 'int32', column: 'y' } };
    define({ events: { e: streamed('poisoned', { ...LOG, columns }) } });
    await store.apply();
    await soon(async () => expect(await metrics()).toContain('outcome="stored"} 2'));
    await soon(async () => expect(await (await fetch(`${url}/health`)).json()).toMatchObject({ streams: 'up' }));
  });
});
