import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { hasRedis, startRedis } from '../../support/redis.js';
import type { Bench, Case, Result } from '../case.js';
import { hindcast } from '../contenders.js';
import { withServer } from '../load.js';
import { CONNECTIONS, loadsOf, makeRepo, rate } from '../serving-workload.js';

// Many short rounds, since a shared machine changes speed within seconds. Each still spans several flushes of the log.
const REQUESTS = 20_000;
const ROUNDS = 15;

async function metric(url: string, name: string, service: string) {
  const text = await (await fetch(`${url}/metrics`)).text();
  return Number(new RegExp(`^hindcast_${name}\\{service="${service}"\\} (\\d+)`, 'm').exec(text)![1]);
}

/** Loads a service and its logged copy in turn, so that a change in the machine's speed affects both. */
async function costOfLog(bench: Bench, url: string, service: string, title: string): Promise<Result> {
  const run = loadsOf(bench);
  const copy = `${service}_logged`;
  const pairs = [];
  for (let round = 0; round < Math.max(ROUNDS, bench.runs); round++) {
    const bare = await run(url, REQUESTS, CONNECTIONS, 1, service);
    const logged = await run(url, REQUESTS, CONNECTIONS, 1, copy);
    while ((await metric(url, 'log_buffered_rows', copy)) > 0) await setTimeout(50);
    pairs.push({ bare, logged, ratio: logged.perSecond / bare.perSecond });
  }
  const { bare, logged, ratio } = pairs.sort((a, b) => a.ratio - b.ratio)[pairs.length >> 1]!;
  const [written, dropped] = [
    await metric(url, 'logged_rows_total', copy),
    await metric(url, 'log_dropped_rows_total', copy),
  ];
  assert.ok(written > 0, 'nothing was logged');
  return {
    title: `Redis: throughput with every row logged, ${title}`,
    hindcast: `${rate(logged)}; ${written.toLocaleString('en-US')} rows logged, ${dropped} dropped`,
    peers: `with no log ${rate(bare)}`,
    ratio: `${ratio.toFixed(2)}x`,
    target: '0.85x, and none dropped',
    met: ratio >= 0.85 && dropped === 0,
  };
}

export default (async (bench) => {
  if (!hasRedis) return [{ title: 'Redis', hindcast: 'skipped: no redis-server', peers: '', ratio: '', target: '' }];
  const redis = await startRedis(['--save', '']);
  try {
    const repo = await makeRepo(bench, 'redis', redis.url, true);
    return await withServer(hindcast(repo, '--quiet', 'serve', '--port', '0'), async (url) => [
      await costOfLog(bench, url, 's', '12 features and a vector'),
      await costOfLog(bench, url, 'plain', '12 features'),
    ]);
  } finally {
    await redis.remove();
  }
}) satisfies Case;
