import assert from 'node:assert/strict';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import { stringify } from 'yaml';
import { FEAST_ENVIRONMENT, pythonWithFeast } from '../../peers/feast-python.js';
import { withFeastServer } from '../../peers/feast-server.js';
import { seeded } from '../../support/random.js';
import { startRedis } from '../../support/redis.js';
import { type Bench, type Case, log, type Result, scaled } from '../case.js';
import { type Contender, hindcast } from '../contenders.js';
import { assertSameRows, duck } from '../duck.js';
import { load, withServer } from '../load.js';
import { median, race, type Target, type Timing, versus, withoutStartUp } from '../race.js';
import { retrievalIn } from '../retrieval.js';
import { runProcess } from '../run-process.js';
import { labelsFile, standardWorkload, tableFile, tableNames, type Workload } from '../workload.js';

const JOBS = fileURLToPath(new URL('../peers/feast-jobs.py', import.meta.url));
const TARGET = { speedup: 5 };

/** One worker for each core, no access log, and no pauses to reload the registry or to collect start-up's objects. */
const SERVE_FLAGS = [
  ...['--workers', `${availableParallelism()}`, '--gc-freeze'],
  ...['--registry_ttl_sec', '3600', '--max-requests', '0'],
];

/** A second line leaves out Feast's start-up, which a notebook or a long job pays only once. Hindcast's stays in. */
function versusFeast(title: string, own: Timing, peer: Timing, target?: Target): Result[] {
  return [
    versus(title, [own, peer], target),
    versus(`${title}, without Feast's start-up`, [own, withoutStartUp(peer)]),
  ];
}

interface Pair {
  readonly workload: Workload;
  readonly theirs: string;
  readonly ours: string;
  feast(...args: string[]): Contender;
}

/** A Feast repo on DuckDB and Redis, and its import. */
async function makePair(bench: Bench, redisPort: number): Promise<Pair> {
  const workload = { ...standardWorkload(bench), rows: scaled(bench, 2_000_000), keys: scaled(bench, 100_000) };
  const [theirs, ours, python] = [join(bench.dir, 'feast'), join(bench.dir, 'hindcast'), await pythonWithFeast()];
  const feast = (...args: string[]) => ({
    name: 'Feast',
    command: [python, JOBS, theirs, ...args],
    env: FEAST_ENVIRONMENT,
  });
  const config = {
    project: 'bench',
    provider: 'local',
    registry: { path: 'registry.db', cache_ttl_seconds: 0 },
    offline_store: { type: 'duckdb' },
    // With `skip_dedup`, Feast does not read each key's time before it writes. That is safe for an empty store.
    online_store: { type: 'redis', connection_string: `127.0.0.1:${redisPort}`, skip_dedup: true },
    entity_key_serialization_version: 3,
  };
  mkdirSync(theirs);
  writeFileSync(join(theirs, 'feature_store.yaml'), stringify(config));
  const files = [];
  for (const table of tableNames(workload)) files.push(await tableFile(workload, table));
  await runProcess(feast('apply', ...files));
  await runProcess(hindcast(ours, 'import', 'feast', theirs));
  return { workload, theirs, ours, feast };
}

async function retrievals(bench: Bench, { workload, ours, feast }: Pair): Promise<Result[]> {
  const labels = await labelsFile(workload, scaled(bench, 500_000));
  const own = retrievalIn(ours, labels);
  const emptyStore = () => {
    rmSync(join(ours, '.hindcast'), { recursive: true, force: true });
    return runProcess(hindcast(ours, 'apply'));
  };
  const output = join(bench.dir, 'feast.parquet');
  // Feast keeps neither the order of the rows nor that of the columns.
  async function check() {
    const sorted = (path: string) => `${path}.sorted.parquet`;
    const columns = (await duck(`DESCRIBE FROM '${own.output}'`)).map(({ column_name }) => column_name);
    for (const path of [own.output, output]) {
      await duck(`COPY (SELECT ${columns} FROM '${path}' ORDER BY user_id, event_timestamp) TO '${sorted(path)}'`);
    }
    await assertSameRows([sorted(own.output), sorted(output)]);
  }
  const [first, peer] = await race(bench, [{ ...own, before: emptyStore }, feast('retrieve', labels, output)], check);
  // Feast reads the files every time, so its next retrieval is like its first.
  const [next] = await race(bench, [own], check);
  return [
    ...versusFeast('Feast: 500k labels from 3 x 2M rows, the first retrieval', first!, peer!),
    ...versusFeast('Feast: the same, once loaded', next!, peer!, TARGET),
  ];
}

const withServers = <T>({ theirs, ours }: Pair, use: (ourUrl: string, theirUrl: string) => Promise<T>) =>
  withServer(hindcast(ours, '--quiet', 'serve', '--port', '0'), (ourUrl) =>
    withFeastServer(theirs, SERVE_FLAGS, (theirUrl) => use(ourUrl, theirUrl)),
  );

async function assertSameAnswers(urls: readonly string[], keys: number): Promise<void> {
  const user_id = Array.from({ length: 1000 }, (_, index) => Math.floor((index * keys) / 999));
  const body = JSON.stringify({ feature_service: 'all', entities: { user_id } });
  const answers = [];
  for (const url of urls) {
    const reply = await fetch(`${url}/get-online-features`, {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/json' },
    });
    const { metadata, results }: any = await reply.json();
    answers.push(
      Object.fromEntries(metadata.feature_names.map((name: string, at: number) => [name, results[at].values])),
    );
  }
  assert.notEqual(answers[0].t0_f0[0], null);
  assert.deepEqual(answers[0], answers[1]);
}

async function onlineReads(
  bench: Bench,
  { keys }: Workload,
  urls: readonly string[],
  connections: number,
): Promise<Result> {
  const random = seeded(1);
  const body = () => `{"feature_service":"all","entities":{"user_id":[${random.int(keys)}]}}`;
  const requests = Math.max(200, scaled(bench, 4000));
  const rounds = [];
  for (let round = 0; round <= Math.max(1, bench.runs); round++) {
    const measured = [];
    for (const url of urls) measured.push(await load(url, { requests, connections, body }));
    assert.deepEqual(
      measured.map(({ errors }) => errors),
      [0, 0],
      'requests failed',
    );
    log(`  ${connections} connections, ${round === 0 ? 'warm-up' : `run ${round}`}: ${JSON.stringify(measured)}`);
    if (round > 0) rounds.push(measured);
  }
  const [own, peer] = [0, 1].map((side) => ({
    perSecond: median(rounds.map((measured) => measured[side]!.perSecond)),
    p50: median(rounds.map((measured) => measured[side]!.p50)),
  }));
  const shown = ({ perSecond, p50 }: typeof own & object) => `p50 ${p50.toFixed(2)} ms, ${Math.round(perSecond)}/s`;
  const ratio = connections === 1 ? peer!.p50 / own!.p50 : own!.perSecond / peer!.perSecond;
  return {
    title: `Feast: one key's 12 features from Redis, ${connections === 1 ? 'latency' : `throughput on ${connections} connections`}`,
    hindcast: shown(own!),
    peers: `Feast ${shown(peer!)}`,
    ratio: `${ratio.toFixed(2)}x`,
    target: `at least ${TARGET.speedup}x`,
    met: ratio >= TARGET.speedup,
  };
}

export default (async (bench) => {
  const redis = await startRedis(['--save', '']);
  const client = new Redis(redis.url);
  try {
    // Each has a database of its own in the one Redis, so that it can start empty.
    process.env.REDIS_URL = `${redis.url}/1`;
    const emptied = (database: number) => () => client.pipeline().select(database).flushdb().exec();
    const pair = await makePair(bench, redis.port);
    const results = await retrievals(bench, pair);
    const contenders = [
      { ...hindcast(pair.ours, 'materialize', '--full'), before: emptied(1) },
      ...['all', 'latest'].map((rows) => ({
        ...pair.feast('materialize', rows),
        variant: `pulling ${rows} rows`,
        before: emptied(0),
      })),
    ];
    // What they stored is compared below, through their servers.
    const [own, peer] = await race(bench, contenders, async () => {});
    results.push(...versusFeast('Feast: materialize 3 x 100k keys to Redis, once loaded', own!, peer!, TARGET));
    return await withServers(pair, async (...urls) => {
      await assertSameAnswers(urls, pair.workload.keys);
      return [
        ...results,
        await onlineReads(bench, pair.workload, urls, 1),
        await onlineReads(bench, pair.workload, urls, 32),
      ];
    });
  } finally {
    delete process.env.REDIS_URL;
    client.disconnect();
    await redis.remove();
  }
}) satisfies Case;
