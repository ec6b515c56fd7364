import { parse } from 'lossless-json';
import { describe, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import type { FeatureStore } from '../../src/index.js';
import type { ServeOptions } from '../../src/server/serve.js';
import type { OnlineRequest } from '../../src/serving/request.js';
import { start } from './cli.js';
import { hasRedis, startRedis } from './redis.js';
import { type Files, openRepo } from './repo.js';

export type StoreKind = 'clickhouse' | 'redis';

/** Runs one suite on each online store. */
export function onBothStores(suite: (kind: StoreKind) => void) {
  describe('on ClickHouse', () => suite('clickhouse'));
  describe.skipIf(!hasRedis)('on Redis', () => suite('redis'));
}

/** A Redis that is stopped and removed when the test ends. */
export async function testRedis(flags?: string[]) {
  const redis = await startRedis(flags);
  onTestFinished(() => redis.remove());
  return redis;
}

export const configOf = (redisUrl?: string, project = 'p') =>
  `project: ${project}\n${redisUrl ? `online_store: { redis: "${redisUrl}" }\n` : ''}`;

/** A repo on one of the online stores, applied and open in this process. */
export async function openOnline(kind: StoreKind, files: Files) {
  const redis = kind === 'redis' ? await testRedis() : undefined;
  return { ...(await openRepo({ 'feature_store.yaml': configOf(redis?.url), ...files })), redis: redis! };
}

/** JSON in which an integer that a double cannot hold is a bigint. */
export const parseExact = (text: string): any =>
  parse(text, null, (digits) => (/^-?\d+$/.test(digits) && !Number.isSafeInteger(+digits) ? BigInt(digits) : +digits));

export function clientOf(url: string) {
  async function call(path: string, body?: unknown, headers: Record<string, string> = {}) {
    const text = body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
    const reply = await fetch(url + path, { method: body === undefined ? 'GET' : 'POST', body: text, headers });
    const answer = await reply.text();
    const json = reply.headers.get('content-type')?.includes('json') ? parseExact(answer) : undefined;
    return { status: reply.status, headers: reply.headers, text: answer, json };
  }
  /** The results of a request that must succeed, by column name. */
  async function columns(body: unknown): Promise<Record<string, any>> {
    const { status, text, json } = await call('/get-online-features', body);
    if (status !== 200) throw new Error(`${status}: ${text}`);
    return Object.fromEntries(json.metadata.feature_names.map((name: string, at: number) => [name, json.results[at]]));
  }
  return { url, call, columns };
}

/** As `openOnline`, with a server in this process. */
export async function openServer(kind: StoreKind, files: Files, options: ServeOptions = {}) {
  const repo = await openOnline(kind, files);
  return { ...repo, ...clientOf((await repo.store.serve({ port: 0, ...options })).url) };
}

/** Starts the built command's server. It is killed when the test ends. */
export async function startServer(
  dir: string,
  flags: string[] = [],
  env: Record<string, string> = {},
  command?: string,
) {
  const server = start(dir, ['serve', '--port', '0', ...flags], { env, command });
  onTestFinished(async () => {
    server.child.kill('SIGKILL');
    await server.done;
  });
  await Promise.race([new Promise((resolve) => server.child.stdout.once('data', resolve)), server.done]);
  if (!server.output.stdout) throw new Error(`serve did not start: ${server.output.stderr}`);
  return { ...server, ...clientOf(server.output.stdout.trim()) };
}

/** Definitions of a table `t` with the key `id`, the time `ts` and the feature `v`. */
export const tableOf = (more: object = {}, rest: object = {}) =>
  stringify({
    entities: { thing: { keys: { id: 'int64' } } },
    tables: { t: { entities: ['thing'], timestamp: 'ts', features: { v: 'int64' }, ...more } },
    ...rest,
  });

export async function valuesOf(store: FeatureStore, request: OnlineRequest, name: string) {
  return (await store.getOnlineFeatures(request)).columns.find((column) => column.name === name)!.values;
}
