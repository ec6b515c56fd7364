import assert from 'node:assert/strict';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { seeded } from '../../support/random.js';
import { hasRedis, startRedis } from '../../support/redis.js';
import { type Bench, type Case, log, type Result, scaled } from '../case.js';
import { hindcast } from '../contenders.js';
import { load, withServer } from '../load.js';
import { runProcess } from '../run-process.js';
import { applyRepo } from '../workload.js';

const DAY = 86_400_000;
const BUSY_KEY = -1;
const FUNCTIONS = ['count', 'sum', 'avg', 'max'];
const WINDOWS = ['1h', '1d', '30d'];
const NAMES = FUNCTIONS.flatMap((name) => WINDOWS.map((window) => `${name}_${window}`));

/** A live log of 12 aggregations, and a table of 12 features. */
async function makeRepo(bench: Bench, redisUrl: string) {
  const aggregations = FUNCTIONS.map((name) => [
    name,
    { function: name, column: name === 'count' ? undefined : 'amount', windows: [...WINDOWS] },
  ]);
  const view = () => ({ entities: ['card'], timestamp: 'ts' });
  const repo = await applyRepo(join(bench.dir, 'repo'), {
    entities: { card: { keys: { card_id: 'int64' } } },
    tables: { stats: { ...view(), features: Object.fromEntries(NAMES.map((name) => [name, 'float64'])) } },
    events: {
      payments: {
        ...view(),
        online: 'live',
        columns: { amount: 'float64' },
        aggregations: Object.fromEntries(aggregations),
      },
    },
  });
  appendFileSync(join(repo, 'feature_store.yaml'), `online_store: { redis: "${redisUrl}" }\n`);
  await runProcess(hindcast(repo, 'apply'));
  return repo;
}

const live: Case = async (bench) => {
  assert(hasRedis, 'this case needs redis-server');
  const redis = await startRedis(['--save', '']);
  const client = new Redis(redis.url);
  try {
    const repo = await makeRepo(bench, redis.url);
    const random = seeded(1);
    const [keys, busy, now] = [scaled(bench, 5000), scaled(bench, 1_000_000), Date.now()];
    const usedMemory = async () => Number(/used_memory:(\d+)/.exec(await client.info('memory'))![1]);
    /** Writes rows, and returns the bytes of Redis that each takes. */
    async function write(table: string, header: string[], count: number, row: (index: number) => unknown[]) {
      const path = join(bench.dir, 'rows.csv');
      writeFileSync(path, [header, ...Array.from({ length: count }, (_, index) => row(index))].join('\n'));
      const before = await usedMemory();
      await runProcess(hindcast(repo, 'write', '--table', table, '--input', path, '--online'));
      return Math.round(((await usedMemory()) - before) / count);
    }
    const amount = () => random.int(100_000) / 100;
    const event = (key: number, days: number) => [
      key,
      new Date(now - random.next() * days * DAY).toISOString(),
      amount(),
    ];
    const columns = ['card_id', 'ts', 'amount'];
    await write('stats', ['card_id', 'ts', ...NAMES], keys, (key) => [
      ...event(key, 1).slice(0, 2),
      ...NAMES.map(amount),
    ]);
    const quietBytes = await write('payments', columns, keys * 100, (index) => event(index % keys, 29.9));
    const busyBytes = await write('payments', columns, busy, () => event(BUSY_KEY, 30));
    await runProcess(hindcast(repo, 'verify', '--features', 'payments:*'));

    const [table, quiet, hot] = await withServer(hindcast(repo, '--quiet', 'serve', '--port', '0'), async (url) => {
      const cases = [
        { view: 'stats', requests: 3000, key: () => random.int(keys) },
        { view: 'payments', requests: 3000, key: () => random.int(keys) },
        { view: 'payments', requests: 400, key: () => BUSY_KEY },
      ].map((one) => ({ ...one, medians: [] as number[] }));
      // The cases take turns, so that a change in the machine's speed touches all of them. The first round warms up.
      for (let round = 0; round <= Math.max(1, bench.runs); round++) {
        for (const { view, requests, key, medians } of cases) {
          const body = () => `{"features":["${view}:*"],"entities":{"card_id":[${key()}]}}`;
          const { p50, errors } = await load(url, { requests, connections: 1, body });
          assert.equal(errors, 0, 'requests failed');
          log(`  ${view}: p50 ${p50.toFixed(3)} ms`);
          if (round > 0) medians.push(p50);
        }
      }
      return cases.map(({ medians }) => medians.sort((a, b) => a - b)[medians.length >> 1]!);
    });
    const compared = (title: string, own: number, other: string, base: number, most: number): Result => ({
      title: `Live on Redis, 12 aggregations: ${title}`,
      hindcast: `p50 ${own.toFixed(2)} ms`,
      peers: `${other}: p50 ${base.toFixed(2)} ms`,
      ratio: `${(own / base).toFixed(1)} times as long`,
      target: `at most ${most} times as long`,
      met: own <= most * base,
    });
    const memory = `${quietBytes} bytes in a key of 100 events, ${busyBytes} in the busy key`;
    return [
      compared('a key with 100 events', quiet!, 'a table lookup', table!, 2),
      compared(`a key with ${busy.toLocaleString('en-US')} events`, hot!, '100 events', quiet!, 10),
      { title: 'Live on Redis: memory for each event', hindcast: memory, peers: '', ratio: '', target: '' },
    ];
  } finally {
    client.disconnect();
    await redis.remove();
  }
};

export default live;
