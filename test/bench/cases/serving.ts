import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { hasRedis, startRedis } from '../../support/redis.js';
import type { Bench, Case, Result } from '../case.js';
import { hindcast, script } from '../contenders.js';
import { withServer } from '../load.js';
import { race, timesAsLong } from '../race.js';
import { redisPipe } from '../redis-pipe.js';
import { CONNECTIONS, latency, loadsOf, makeRepo, rate } from '../serving-workload.js';
import { standardWorkload } from '../workload.js';

const line = (title: string, figure: string): Result => ({ title, hindcast: figure, peers: '', ratio: '', target: '' });

async function residentMegabytes(url: string) {
  const metrics = await (await fetch(`${url}/metrics`)).text();
  return Math.round(Number(/^process_resident_memory_bytes (\d+)/m.exec(metrics)![1]) / 1e6);
}

/** Checks one of the server's answers against `get-online`. */
async function assertServedAsPrinted(repo: string, url: string, service: string) {
  const [program, ...args] = hindcast(
    repo,
    '--quiet',
    'get-online',
    '--service',
    service,
    '--key',
    'user_id=0',
  ).command;
  const body = JSON.stringify({ feature_service: service, entities: { user_id: [0] } });
  const { results }: any = await (await fetch(`${url}/get-online-features`, { method: 'POST', body })).json();
  const expected = Object.values(JSON.parse(execFileSync(program!, args, { encoding: 'utf8' })));
  assert.deepEqual(
    results.map(({ values }: any) => values[0]),
    expected,
  );
}

/** Takes the figures that both stores share. */
function measure(bench: Bench, store: string, repo: string) {
  const run = loadsOf(bench);
  return withServer(hindcast(repo, '--quiet', 'serve', '--port', '0'), async (url) => {
    await assertServedAsPrinted(repo, url, 's');
    await run(url, 15_000, CONNECTIONS);
    const before = await residentMegabytes(url);
    const busy = await run(url, 100_000, CONNECTIONS);
    const after = await residentMegabytes(url);
    const one = await run(url, store === 'Redis' ? 10_000 : 1500, 1);
    const soak = line(`${store}: 100,000 requests`, `no error; ${before} MB before, ${after} MB after`);
    return {
      one,
      busy,
      results: [
        line(`${store}: 100 keys a request`, latency(await run(url, 400, 1, 100))),
        { ...soak, target: 'memory within 10%', met: after <= before * 1.1 },
      ],
    };
  });
}

function derivedCost(bench: Bench, repo: string): Promise<Result> {
  const run = loadsOf(bench);
  return withServer(hindcast(repo, '--quiet', 'serve', '--port', '0'), async (url) => {
    await assertServedAsPrinted(repo, url, 'derived');
    const [plain, derived] = [await run(url, 10_000, 1, 1, 'plain'), await run(url, 10_000, 1, 1, 'derived')];
    const ratio = derived.p50 / plain.p50;
    return {
      title: 'Redis: 1 key a request, with derived features',
      hindcast: latency(derived),
      peers: `without them ${latency(plain)}`,
      ratio: `${ratio.toFixed(2)}x the time`,
      target: 'at most 1.5x the time',
      met: ratio <= 1.5,
    };
  });
}

async function onRedis(bench: Bench): Promise<Result[]> {
  const redis = await startRedis(['--save', '']);
  try {
    const repo = await makeRepo(bench, 'redis', redis.url);
    const client = new Redis(redis.url);
    // Each fills an empty Redis. Hindcast goes last, and leaves its rows for the requests below.
    const [piped, materialized] = await race(
      bench,
      [await redisPipe(redis.url, join(bench.dir, 'rows.resp')), hindcast(repo, 'materialize')].map((contender) => ({
        ...contender,
        before: () => client.flushall('SYNC'),
      })),
      async () => {},
    );
    const fill = "for i = 0, ARGV[1] - 1 do redis.call('SET', 'bare:' .. i, ARGV[2]) end";
    await client.eval(fill, 0, standardWorkload(bench).keys, '[512.2501220703125,87.06103515625,731,"tier_12"]');
    client.disconnect();
    const { one, busy, results } = await measure(bench, 'Redis', repo);
    const run = loadsOf(bench);
    const [bare, bareOne] = await withServer(script('bare', 'bare-server.mjs', 'redis', redis.url), async (url) => [
      await run(url, 100_000, CONNECTIONS),
      await run(url, 10_000, 1),
    ]);
    const ratio = busy.perSecond / bare!.perSecond;
    return [
      {
        ...line(`Redis: throughput at ${CONNECTIONS} connections`, `${rate(busy)}, ${latency(busy)}`),
        peers: `one GET ${rate(bare!)}`,
        ratio: `${ratio.toFixed(2)}x`,
        target: '0.5x',
        met: ratio >= 0.5,
      },
      { ...line('Redis: 1 key a request', latency(one)), peers: `one GET ${latency(bareOne!)}` },
      ...results,
      await derivedCost(bench, repo),
      timesAsLong('Redis: materialize 3 tables of 500k keys', materialized!, 'redis-cli --pipe', piped!, 2),
    ];
  } finally {
    await redis.remove();
  }
}

async function onClickHouse(bench: Bench): Promise<Result[]> {
  const repo = await makeRepo(bench, 'clickhouse');
  const { one, busy, results } = await measure(bench, 'ClickHouse', repo);
  const peer = script('bare', 'bare-server.mjs', 'clickhouse', join(repo, '.hindcast'));
  const bare = await withServer(peer, (url) => loadsOf(bench)(url, 1500, 1));
  const ratio = bare.p50 / one.p50;
  return [
    {
      ...line('ClickHouse: 1 key a request', latency(one)),
      peers: `one point query ${latency(bare)}`,
      ratio: `${ratio.toFixed(2)}x`,
      target: '0.5x',
      met: ratio >= 0.5,
    },
    {
      ...line(`ClickHouse: throughput at ${CONNECTIONS} connections`, `${rate(busy)}, ${latency(busy)}`),
      peers: `1 connection ${rate(one)}`,
      ratio: `${(busy.perSecond / one.perSecond).toFixed(2)}x`,
      target: 'rises with load',
      met: busy.perSecond > 2 * one.perSecond,
    },
    ...results,
  ];
}

export default (async (bench) => [
  ...(hasRedis ? await onRedis(bench) : [line('Redis', 'skipped: no redis-server')]),
  ...(await onClickHouse(bench)),
]) satisfies Case;
