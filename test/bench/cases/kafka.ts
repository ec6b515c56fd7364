import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import kafkajs from 'kafkajs';
import { stringify } from 'yaml';
import { hasKafka, startKafka, type TestKafka } from '../../support/kafka.js';
import { seeded } from '../../support/random.js';
import { hasRedis, startRedis } from '../../support/redis.js';
import { type Bench, type Case, log, type Result, scaled } from '../case.js';
import { hindcast } from '../contenders.js';
import { withServer } from '../load.js';
import { runProcess } from '../run-process.js';

const PARTITIONS = 4;
const DAY_MS = 86_400_000;
/** The events of the latency run are sent this often, ten at a time. */
const TICK_MS = 10;

const AGGREGATIONS = Object.fromEntries(
  ['count', 'sum', 'avg', 'max'].flatMap((name) =>
    ['1h', '1d', '30d'].map((window) => [`${name}_${window}`, { function: name, column: 'amount', window }]),
  ),
);

interface Servers {
  readonly kafka: TestKafka;
  readonly redisUrl: string;
}

let repos = 0;

async function makeRepo(bench: Bench, { kafka, redisUrl }: Servers, settings: object) {
  const project = `bench${repos++}`;
  const repo = join(bench.dir, project);
  const connections = { bus: { kafka: { brokers: kafka.brokers } } };
  const columns = { ref: 'string', amount: 'float64' };
  const orders = { entities: ['user'], timestamp: 'ts', columns, aggregations: AGGREGATIONS, ...settings };
  mkdirSync(repo);
  writeFileSync(
    join(repo, 'feature_store.yaml'),
    stringify({ project, connections, online_store: { redis: redisUrl } }),
  );
  writeFileSync(
    join(repo, 'd.yaml'),
    stringify({ entities: { user: { keys: { user_id: 'int64' } } }, events: { orders } }),
  );
  await runProcess(hindcast(repo, 'apply'));
  return repo;
}

const liveFrom = (topic: string) => ({ online: 'live', stream: { connection: 'bus', topic } });

const order = (user_id: number, ref: number, time: number) =>
  JSON.stringify({ user_id, ts: new Date(time).toISOString(), ref: `order-${ref}`, amount: (ref % 9973) / 100 });

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;
const perSecond = (rate: number) => `${Math.round(rate).toLocaleString('en-US')}/s`;

/** Whole processes that take in a backlog of the last day's orders, 100 for each user. */
async function rates(bench: Bench, servers: Servers, producer: kafkajs.Producer): Promise<Result[]> {
  const [count, random, began] = [scaled(bench, 1_000_000), seeded(1), Date.now() - DAY_MS];
  const users = Array.from({ length: count }, () => random.int(Math.ceil(count / 100)));
  const lines = users.map((user, at) => order(user, at, began + Math.floor((at * DAY_MS) / count)));
  const file = join(bench.dir, 'orders.jsonl');
  writeFileSync(file, `${lines.join('\n')}\n`);
  for (let at = 0; at < count; at += 2000) {
    const messages = lines
      .slice(at, at + 2000)
      .map((value, index) => ({ value, partition: users[at + index]! % PARTITIONS }));
    await producer.send({ topic: 'backlog', messages });
  }
  const rateOf = async (settings: object, command: (repo: string) => string[]) => {
    const seconds: number[] = [];
    for (let run = 0; run < bench.runs; run++) {
      const repo = await makeRepo(bench, servers, settings);
      seconds.push((await runProcess({ name: 'Hindcast', command: command(repo) })).seconds);
      if ('stream' in settings) {
        const [program, ...args] = hindcast(
          repo,
          '--quiet',
          'get-online',
          '--features',
          'orders:count_30d',
          '--key',
          'user_id=0',
        ).command;
        const served = JSON.parse(execFileSync(program!, args, { encoding: 'utf8' }));
        assert.equal(served.count_30d, users.filter((user) => user === 0).length);
      }
      await runProcess(hindcast(repo, 'teardown', '--yes'));
    }
    log(`  ${JSON.stringify(settings)}: ${perSecond(count / median(seconds))}`);
    return count / median(seconds);
  };
  const follow = (repo: string) => hindcast(repo, '--quiet', 'write', '--table', 'orders', '--follow').command;
  const written = await rateOf({}, (repo) => ['sh', '-c', 'exec "$@" < "$0"', file, ...follow(repo)]);
  const results: Result[] = [];
  for (const id of [undefined, 'ref']) {
    const rate = await rateOf({ ...liveFrom('backlog'), id }, (repo) => [
      ...hindcast(repo, 'consume', '--until-idle').command,
    ]);
    results.push({
      title: `Kafka: consume into a live log on Redis, ${id ? 'with' : 'without'} id`,
      hindcast: perSecond(rate),
      peers: `write --follow, not live ${perSecond(written)}`,
      ratio: `${(rate / written).toFixed(2)}x`,
      target: '0.33x',
      met: rate >= written / 3,
    });
  }
  return results;
}

/** One event in ten is user 0's, so that user's count over HTTP says which events have become visible. */
async function latency(bench: Bench, servers: Servers, producer: kafkajs.Producer): Promise<Result> {
  const repo = await makeRepo(bench, servers, { ...liveFrom('steady'), id: 'ref' });
  const [warmUp, random] = [200, seeded(2)];
  const ticks = warmUp + Math.max(300, scaled(bench, 3000));
  const [sentAt, waits]: [number[], number[]] = [[], []];
  await withServer(hindcast(repo, '--quiet', 'serve', '--port', '0', '--consume'), async (url) => {
    const produce = async () => {
      const [began, sends] = [performance.now(), [] as Promise<unknown>[]];
      for (let tick = 0; tick < ticks; tick++) {
        await setTimeout(Math.max(0, began + tick * TICK_MS - performance.now()));
        const users = Array.from({ length: 10 }, (_, at) => at && 1 + random.int(10_000));
        const messages = users.map((user, at) => ({
          value: order(user, tick * 10 + at, Date.now() - 1),
          partition: user % PARTITIONS,
        }));
        sentAt.push(performance.now());
        sends.push(producer.send({ topic: 'steady', messages }));
      }
      await Promise.all(sends);
    };
    const watch = async () => {
      const body = JSON.stringify({ features: ['orders:count_1h'], entities: { user_id: [0] } });
      while (waits.length < ticks) {
        const { results }: any = await (await fetch(`${url}/get-online-features`, { method: 'POST', body })).json();
        while (waits.length < results[1].values[0]) waits.push(performance.now() - sentAt[waits.length]!);
        assert.ok(performance.now() - (sentAt[waits.length] ?? Infinity) < 60_000, 'an event never became visible');
        await setTimeout(TICK_MS / 2);
      }
    };
    await Promise.all([produce(), watch()]);
  });
  const sorted = waits.slice(warmUp).sort((a, b) => a - b);
  const [p50, p99] = [median(sorted), sorted[Math.floor(sorted.length * 0.99)]!];
  return {
    title: 'Kafka: from produce to visible, at 1,000 events a second',
    hindcast: `p50 ${p50.toFixed(0)} ms, p99 ${p99.toFixed(0)} ms`,
    peers: '',
    ratio: '',
    target: 'under 250 ms',
    met: p99 < 250,
  };
}

export default (async (bench) => {
  if (!hasKafka || !hasRedis)
    return [{ title: 'Kafka', hindcast: 'skipped: no broker or no Redis', peers: '', ratio: '', target: '' }];
  const [kafka, redis] = [await startKafka(), await startRedis(['--save', ''])];
  const producer = kafka.client.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
  try {
    for (const topic of ['backlog', 'steady']) await kafka.createTopic(topic, PARTITIONS);
    await producer.connect();
    const servers = { kafka, redisUrl: redis.url };
    return [...(await rates(bench, servers, producer)), await latency(bench, servers, producer)];
  } finally {
    await producer.disconnect();
    await Promise.all([kafka.remove(), redis.remove()]);
  }
}) satisfies Case;
