import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { seeded } from '../../support/random.js';
import { hasRedis, startRedis } from '../../support/redis.js';
import { type Bench, type Case, log, type Result, scaled } from '../case.js';
import { hindcast, script } from '../contenders.js';
import { load, type Measured, withServer } from '../load.js';
import { race, timesAsLong } from '../race.js';
import { redisPipe } from '../redis-pipe.js';
import { runProcess } from '../run-process.js';
import { applyRepo, featuresOf, parquetOf, standardWorkload, tableNames } from '../workload.js';

const CONNECTIONS = 64;

const DERIVED = {
  ratio: { type: 'float64', sql: 'round(t0_f0 / nullIf(t1_f0, 0), 2)' },
  root: { type: 'float64', sql: 'sqrt(ifNull(t2_f0, 0) + 1)' },
  large: { type: 'bool', sql: "ratio > 3 AND t0_f3 != 'tier_1'" },
  band: { type: 'int64', sql: 'CASE WHEN t0_f2 < 100 THEN 0 WHEN t0_f2 < 500 THEN 1 ELSE 2 END' },
};

/**
 * Three tables of four features with a row for every key. The service `s` turns them into one vector, `plain` returns
 * them as they are, and `derived` adds four derived features to that.
 */
async function makeRepo(bench: Bench, name: string, redisUrl?: string) {
  const workload = standardWorkload(bench);
  const keys = `SELECT i AS user_id, TIMESTAMPTZ '2024-06-01 00:00:00Z' - to_seconds(i) AS ts`;
  const tables: Record<string, object> = {};
  for (const table of tableNames(workload)) {
    const features = featuresOf(workload, table);
    const select = `${keys}, ${features.map(({ name, value }) => `${value} AS ${name}`)} FROM range(${workload.keys}) r(i)`;
    const types = Object.fromEntries(features.map(({ name, type }) => [name, type]));
    tables[table] = {
      entities: ['user'],
      timestamp: 'ts',
      source: { file: await parquetOf('online', select) },
      features: types,
    };
  }
  const numbers = tableNames(workload).flatMap((table) => [0, 1, 2].map((index) => `${table}_f${index}`));
  const stages = [
    { string_indexer: { input: 't0_f3', output: 'index' } },
    { one_hot_encoder: { input: 'index', output: 'hot' } },
    { vector_assembler: { inputs: [...numbers, 'hot'], output: 'assembled' } },
    { standard_scaler: { input: 'assembled', output: 'features' } },
  ];
  const lookups = tableNames(workload).map((from) => ({ from }));
  const repo = await applyRepo(join(bench.dir, name), {
    entities: { user: { keys: { user_id: 'int64' } } },
    tables,
    feature_services: {
      s: { lookups, timestamp_lookup_key: 'ts', exclude: ['index', 'hot', 'assembled'], pipeline: 'p' },
      plain: { lookups: structuredClone(lookups) },
      derived: { lookups: structuredClone(lookups), derived: DERIVED },
    },
    pipelines: { p: { stages } },
  });
  if (redisUrl) {
    appendFileSync(join(repo, 'feature_store.yaml'), `online_store: { redis: "${redisUrl}" }\n`);
    await runProcess(hindcast(repo, 'apply'));
  }
  const labels = await parquetOf('online-labels', `${keys} FROM range(${Math.min(workload.keys, 5000)}) r(i)`);
  await runProcess(hindcast(repo, 'fit', '--service', 's', '--entities', labels));
  await runProcess(hindcast(repo, 'materialize'));
  return repo;
}

function loadsOf(bench: Bench) {
  const random = seeded(1);
  const { keys } = standardWorkload(bench);
  const bodyOf = (service: string, count: number) => () =>
    `{"feature_service":"${service}","entities":{"user_id":[${Array.from({ length: count }, () => random.int(keys))}]}}`;
  return async (url: string, requests: number, connections: number, count = 1, service = 's') => {
    const given = { requests: Math.max(100, scaled(bench, requests)), connections, body: bodyOf(service, count) };
    await load(url, { ...given, requests: Math.ceil(given.requests / 5) });
    const measured = await load(url, given);
    log(`  ${count} keys, ${connections} connections: ${rate(measured)}, ${latency(measured)}`);
    assert.equal(measured.errors, 0, 'requests failed');
    return measured;
  };
}

const rate = ({ perSecond }: Measured) => `${Math.round(perSecond).toLocaleString('en-US')}/s`;
const latency = ({ p50, p99 }: Measured) => `p50 ${p50.toFixed(2)} ms, p99 ${p99.toFixed(2)} ms`;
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
