import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runProgram } from '../../support/cache.js';
import { pythonWith } from '../../support/python.js';
import { PYTHON_PATH, PYTHON_REQUIREMENTS } from '../../support/python-package.js';
import { hasRedis, startRedis } from '../../support/redis.js';
import { type Bench, type Case, log, type Result, scaled } from '../case.js';
import { hindcast, PEER_PACKAGES } from '../contenders.js';
import { median } from '../race.js';
import { duckdbRetrieval, hindcastRetrieval } from '../retrieval.js';
import { runProcess } from '../run-process.js';
import { applyRepo, definitionsOf, duckdbOf, labelsFile, standardWorkload } from '../workload.js';

const SCRIPT = fileURLToPath(new URL('../peers/python-package.py', import.meta.url));

/** Runs one job of the script, which checks that both sides agree and then times them in turn. Returns the medians. */
async function measure({ runs }: Bench, job: string, settings: object): Promise<{ own: number; other: number }> {
  const python = await pythonWith([...new Set([...PYTHON_REQUIREMENTS, ...PEER_PACKAGES])]);
  const given = JSON.stringify({ ...settings, runs: Math.max(1, runs) });
  const printed = await runProgram('.', 'env', `PYTHONPATH=${PYTHON_PATH.PYTHONPATH}`, python, SCRIPT, job, given);
  log(`  ${job}: ${printed.trim()}`);
  const { own, other } = JSON.parse(printed);
  return { own: median(own), other: median(other) };
}

async function retrievals(bench: Bench): Promise<Result[]> {
  const workload = standardWorkload(bench);
  const { command, output } = await hindcastRetrieval(bench, workload, scaled(bench, 2_000_000));
  const repo = join(output, '..');
  const labels = await labelsFile(workload, scaled(bench, 2_000_000));
  const many = await measure(bench, 'against_command', { repo, labels, command, output });
  // DuckDB reads the DataFrame `numbered` where its other benchmarks read a Parquet file.
  const queries = (['plain', 'filtered'] as const).map((variant) =>
    duckdbRetrieval(workload, '', variant).replace(/read_parquet\(.*?\)/, 'numbered'),
  );
  const few = await measure(bench, 'against_duckdb', {
    repo,
    labels: await labelsFile(workload, scaled(bench, 10_000)),
    database: await duckdbOf(workload),
    queries,
  });
  return [
    {
      title: 'Python: 2M labels, DataFrame to DataFrame, with the start of the child process',
      hindcast: `${many.own.toFixed(2)} s`,
      peers: `The command ${many.other.toFixed(2)} s`,
      ratio: `${(many.own / many.other).toFixed(2)}x the time`,
      target: 'at most 1.25x the time',
      met: many.own <= 1.25 * many.other,
    },
    {
      title: 'Python: 10k labels, DataFrame to DataFrame, both already running',
      hindcast: `${few.own.toFixed(2)} s`,
      peers: `DuckDB ${few.other.toFixed(2)} s`,
      ratio: `${(few.other / few.own).toFixed(2)}x`,
      target: 'at least 1x',
      met: few.own <= few.other,
    },
  ];
}

async function oneKey(bench: Bench, store: string, redisUrl?: string): Promise<Result> {
  const workload = { ...standardWorkload(bench), rows: scaled(bench, 200_000), keys: scaled(bench, 50_000) };
  const repo = await applyRepo(join(bench.dir, store), await definitionsOf(workload));
  if (redisUrl) appendFileSync(join(repo, 'feature_store.yaml'), `online_store: { redis: "${redisUrl}" }\n`);
  for (const command of ['apply', 'materialize']) await runProcess(hindcast(repo, command));
  const { own, other } = await measure(bench, 'against_library', { repo, keys: workload.keys });
  return {
    title: `Python: one key's 12 online features, from ${store}`,
    hindcast: `${own.toFixed(2)} ms`,
    peers: `The library ${other.toFixed(2)} ms`,
    ratio: `${(own - other).toFixed(2)} ms more`,
    target: 'under 0.5 ms more',
    met: own - other < 0.5,
  };
}

export default (async (bench) => {
  const results = [...(await retrievals(bench)), await oneKey(bench, 'ClickHouse')];
  if (!hasRedis) return results;
  const redis = await startRedis(['--save', '']);
  return [...results, await oneKey(bench, 'Redis', redis.url).finally(redis.remove)];
}) satisfies Case;
