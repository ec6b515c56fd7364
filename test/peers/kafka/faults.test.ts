import { setTimeout } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { jsonLines, succeed } from '../../support/cli.js';
import { startFront } from '../../support/front.js';
import { hasKafka } from '../../support/kafka.js';
import { definitions, hour, LOG } from '../../support/owned.js';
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

  test('a server goes on serving when a bad message stops its stream, and says so', async () => {
    await kafka.broker.createTopic('poisoned', 1);
    const config = configFor({ brokers: kafka.broker.brokers });
    const { store, warnings } = await openRepo({ ...definitions({ events: { e: streamed('poisoned') } }), ...config });
    const { url } = await store.serve({ port: 0, consume: true });
    const metrics = async () => (await fetch(`${url}/metrics`)).text();
    await soon(async () => expect(await metrics()).toContain('hindcast_stream_up{table="e",topic="poisoned"} 1'));
    await kafka.produce({ topic: 'poisoned', values: ['{}', '{}'] });
    await soon(() =>
      expect(warnings.join()).toContain('a stream has stopped. e: topic poisoned, partition 0, offset 0'),
    );
    expect(await metrics()).toContain('hindcast_stream_up{table="e",topic="poisoned"} 0');
    expect(await metrics()).toMatch(/^hindcast_stream_lag\{.*\} [12]$/m);
  });
});
