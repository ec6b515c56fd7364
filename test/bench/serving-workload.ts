import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { seeded } from '../support/random.js';
import { type Bench, log, scaled } from './case.js';
import { hindcast } from './contenders.js';
import { load, type Measured } from './load.js';
import { runProcess } from './run-process.js';
import { applyRepo, featuresOf, parquetOf, standardWorkload, tableNames } from './workload.js';

export const CONNECTIONS = 64;

const DERIVED = {
  ratio: { type: 'float64', sql: 'round(t0_f0 / nullIf(t1_f0, 0), 2)' },
  root: { type: 'float64', sql: 'sqrt(ifNull(t2_f0, 0) + 1)' },
  large: { type: 'bool', sql: "ratio > 3 AND t0_f3 != 'tier_1'" },
  band: { type: 'int64', sql: 'CASE WHEN t0_f2 < 100 THEN 0 WHEN t0_f2 < 500 THEN 1 ELSE 2 END' },
};

/**
 * Three tables of four features with a row for every key. The service `s` turns them into one vector, `plain` returns
 * them as they are, and `derived` adds four derived features to that. With `logged`, the first two have copies that log
 * every row.
 */
export async function makeRepo(bench: Bench, name: string, redisUrl?: string, logged = false) {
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
  const services = {
    s: { lookups, timestamp_lookup_key: 'ts', exclude: ['index', 'hot', 'assembled'], pipeline: 'p' },
    plain: { lookups: structuredClone(lookups) },
    derived: { lookups: structuredClone(lookups), derived: DERIVED },
  };
  const withLog = (service: object) => ({ ...structuredClone(service), log: { sample: 1 } });
  const repo = await applyRepo(join(bench.dir, name), {
    entities: { user: { keys: { user_id: 'int64' } } },
    tables,
    feature_services: {
      ...services,
      ...(logged && { s_logged: withLog(services.s), plain_logged: withLog(services.plain) }),
    },
    pipelines: { p: { stages } },
  });
  if (redisUrl) {
    appendFileSync(join(repo, 'feature_store.yaml'), `online_store: { redis: "${redisUrl}" }\n`);
    await runProcess(hindcast(repo, 'apply'));
  }
  const labels = await parquetOf('online-labels', `${keys} FROM range(${Math.min(workload.keys, 5000)}) r(i)`);
  for (const service of logged ? ['s', 's_logged'] : ['s']) {
    await runProcess(hindcast(repo, 'fit', '--service', service, '--entities', labels));
  }
  await runProcess(hindcast(repo, 'materialize'));
  return repo;
}

export function loadsOf(bench: Bench) {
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

export const rate = ({ perSecond }: Measured) => `${Math.round(perSecond).toLocaleString('en-US')}/s`;
export const latency = ({ p50, p99 }: Measured) => `p50 ${p50.toFixed(2)} ms, p99 ${p99.toFixed(2)} ms`;
