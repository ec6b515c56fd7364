import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { FeatureStore } from '../../src/index.js';
import { jsonLines, run, start, succeed } from '../support/cli.js';
import { startFront } from '../support/front.js';
import { lines, makeRepo, put, tempDir } from '../support/repo.js';
import { clientOf, configOf, onBothStores, startServer, tableOf, testRedis } from '../support/serving.js';
import { ask } from '../support/test-store.js';

const SOON = { timeout: 60_000 };
const EMBEDDED = 'store: { path: .hindcast }\n';
const READ = { features: ['t:v'], entities: { id: [1] } };
const pushOf = (id: number) => ({
  push_source_name: 't',
  to: 'online_and_offline',
  df: { id: [id], ts: ['2025-03-01'], v: [id] },
});
const MODEL = {
  feature_services: { s: { lookups: [{ from: 't' }], pipeline: 'scale' } },
  pipelines: { scale: { stages: [{ min_max_scaler: { input: 'v', output: 'scaled' } }] } },
};
const labels = (...ids: number[]) => lines('id,event_timestamp', ...ids.map((id) => `${id},2025-03-02`));

async function embeddedRepo(redisUrl?: string) {
  const dir = makeRepo({ 'feature_store.yaml': configOf(redisUrl) + EMBEDDED, 'd.yaml': tableOf() });
  await succeed(dir, 'apply');
  return dir;
}

onBothStores((kind) => {
  const redisUrl = async () => (kind === 'redis' ? (await testRedis()).url : undefined);

  test('commands work through a server that holds the embedded store, and it serves what they did', async () => {
    const dir = await embeddedRepo(await redisUrl());
    const { call, columns } = await startServer(dir);
    const elsewhere = tempDir();
    const hindcast = (args: string) => succeed(elsewhere, `--repo ${dir} ${args}`);
    put(elsewhere, {
      'rows.csv': lines('id,ts,v', '1,2025-03-01,0', '2,2025-03-01,10', '3,2025-03-01,40'),
      'few.csv': labels(1, 2),
      'all.csv': labels(1, 2, 3),
    });
    put(dir, { 'd.yaml': tableOf({}, MODEL) });
    for (const args of ['apply', 'write --table t --input rows.csv', 'materialize']) await hindcast(args);
    const body = (feature_service: string) => ({ feature_service, entities: { id: [2] } });
    expect(await call('/get-online-features', body('s'))).toMatchObject({
      status: 400,
      text: expect.stringContaining('fit'),
    });
    await hindcast('fit --service s --entities few.csv');
    expect((await columns(body('s'))).scaled.values).toEqual([1]);
    await hindcast('fit --service s --entities all.csv');
    expect((await columns(body('s'))).scaled.values).toEqual([0.25]);
    expect((await columns(body('s@1'))).scaled.values).toEqual([1]);
    await hindcast('get-historical --service s --entities all.csv --output out.jsonl');
    expect(jsonLines(readFileSync(join(elsewhere, 'out.jsonl'), 'utf8')).map(({ scaled }) => scaled)).toEqual([
      0, 0.25, 1,
    ]);
    expect(jsonLines((await hindcast('get-online --service s --key id=2')).stdout)).toEqual([
      { id: 2, v: 10, scaled: 0.25 },
    ]);
    await hindcast('retire s@1');
    expect((await call('/get-online-features', body('s@1'))).text).toContain('retired');
  });

  test('on a ClickHouse server it follows an apply, answers 503 through an outage, and recovers', async () => {
    const front = await startFront();
    onTestFinished(() => front.stop());
    const config = configOf(await redisUrl()) + stringify({ store: front.store });
    const dir = makeRepo({ 'feature_store.yaml': config, 'd.yaml': tableOf() });
    await succeed(dir, 'apply');
    const { call, columns, output } = await startServer(dir);
    await call('/push', pushOf(1));
    expect((await columns(READ)).v.statuses).toEqual(['PRESENT']);
    put(dir, { 'd.yaml': tableOf({ lookback: '1h' }) });
    await succeed(dir, 'apply');
    await expect.poll(async () => (await columns(READ)).v.statuses, SOON).toEqual(['OUTSIDE_MAX_AGE']);

    await front.inject({ match: '.', kind: 'drop-before', times: 1e9 });
    await expect.poll(async () => (await call('/health')).json.stores.clickhouse, SOON).toBe('down');
    expect((await call('/health')).status).toBe(503);
    expect((await call('/push', pushOf(2))).status).toBe(503);
    expect((await call('/get-online-features', READ)).status).toBe(kind === 'redis' ? 200 : 503);
    await front.inject();
    await expect.poll(async () => (await call('/health')).status, SOON).toBe(200);
    expect((await columns(READ)).v.values).toEqual([1]);
    expect(output.stderr).not.toContain(front.store.password);
  });
});

test('while a ClickHouse server hangs, requests are refused without waiting for it', async () => {
  const front = await startFront();
  onTestFinished(() => front.stop());
  const dir = makeRepo({ 'feature_store.yaml': configOf() + stringify({ store: front.store }), 'd.yaml': tableOf() });
  await succeed(dir, 'apply');
  const { call } = await startServer(dir);
  await front.inject({ match: '.', kind: 'slow', ms: 5000, times: 1e9 });
  const refused = { status: 503, json: { detail: 'ClickHouse does not answer. Try again shortly.' } };
  await expect.poll(async () => (await call('/health')).status, SOON).toBe(503);
  await expect.poll(() => call('/get-online-features', READ), SOON).toMatchObject(refused);
  expect(await call('/push', pushOf(1))).toMatchObject(refused);
  await front.inject();
  await expect.poll(async () => (await call('/get-online-features', READ)).status, SOON).toBe(200);
});

test('small pushes share inserts, and so do reads', async () => {
  const front = await startFront();
  onTestFinished(() => front.stop());
  const config = configOf() + stringify({ store: front.store });
  const store = await FeatureStore.open(makeRepo({ 'feature_store.yaml': config, 'd.yaml': tableOf() }));
  onTestFinished(() => store.close());
  await store.apply();
  const ids = Array.from({ length: 5000 }, (_, id) => id);
  await front.inject();
  await Promise.all(
    ids.map((id) => store.push({ table: 't', rows: [{ id, ts: '2025-03-01', v: id }], to: 'online_and_offline' })),
  );
  const read = await Promise.all(ids.map((id) => store.getOnlineFeatures({ features: ['t:v'], entities: [{ id }] })));
  expect(read.map(({ columns }) => Number(columns[1]!.values[0]))).toEqual(ids);
  expect((await front.inject()).length).toBeLessThan(100);
  expect(await ask(front.store, 'SELECT count() FROM hindcast_p.offline_t')).toEqual(['5000']);
});

test('SIGTERM lets a request under way finish, and an acknowledged push outlives SIGKILL', async () => {
  const dir = await embeddedRepo();
  const first = await startServer(dir);
  await first.call('/health');
  const silent = connect(Number(new URL(first.url).port), '127.0.0.1');
  await once(silent, 'connect');
  const slow = request(`${first.url}/push`, { method: 'POST', headers: { expect: '100-continue' } });
  await once(slow, 'continue');
  first.child.kill('SIGTERM');
  await expect.poll(() => first.output.stderr, SOON).toContain('finishing');
  // A connection that has sent nothing is closed first, and does not delay the shutdown.
  await once(silent.resume(), 'close');
  const [reply] = await once(slow.end(JSON.stringify(pushOf(1))), 'response');
  expect(reply.resume().statusCode).toBe(200);
  expect(await first.done).toMatchObject({ code: 0, stdout: `${first.url}\n` });
  await expect(clientOf(first.url).call('/health')).rejects.toThrow();

  const second = await startServer(dir);
  expect((await second.call('/push', pushOf(2))).status).toBe(200);
  second.child.kill('SIGKILL');
  await second.done;
  for (const command of ['get-online', 'get-historical']) {
    const { stdout } = await succeed(dir, `${command} --features t:v --entities -`, { stdin: labels(1, 2) });
    expect(jsonLines(stdout).map(({ v }) => v)).toEqual([1, 2]);
  }
});

test('a command that is killed while it works through the server has its statement stopped', async () => {
  const dir = await embeddedRepo();
  await startServer(dir);
  const store = await FeatureStore.open(dir, { reporter: { info() {}, warn() {}, progress() {} } });
  onTestFinished(() => store.close());
  const entitiesQuery = `SELECT count() AS id, now() AS event_timestamp FROM system.processes WHERE query LIKE concat('%endless', '_one%')`;
  const running = async () => (await store.getHistorical({ features: ['t:v'], entitiesQuery }).toArray())[0]!.id;
  const endless =
    'SELECT count() AS id, now() AS event_timestamp FROM system.numbers AS endless_one WHERE sleep(0.05) = 0';
  const guest = start(dir, ['get-historical', '--features', 't:v', '--entities-query', endless]);
  await expect.poll(running, SOON).toBe(1n);
  guest.child.kill('SIGKILL');
  await expect.poll(running, SOON).toBe(0n);
});

test('a command that cannot work through the server says what to do', async () => {
  const dir = await embeddedRepo();
  const { url, child, done } = await startServer(dir);
  expect(await run(dir, 'serve --port 0')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`already served at ${url}`),
  });
  const other = await embeddedRepo();
  expect((await run(other, `serve --port ${new URL(url).port}`)).stderr).toContain('another program has that port');

  const store = await FeatureStore.open(dir);
  onTestFinished(() => store.close());
  await store.status();
  rmSync(JSON.parse(readFileSync(join(dir, '.hindcast/holder.json'), 'utf8')).socket.path);
  expect(await run(dir, 'status')).toMatchObject({ code: 1, stderr: expect.stringContaining(`kill ${child.pid}`) });
  child.kill('SIGKILL');
  await done;
  // A guest takes the store over from a server that has died.
  expect(await store.status()).toHaveLength(1);
  expect(JSON.parse(readFileSync(join(dir, '.hindcast/holder.json'), 'utf8')).pid).toBe(process.pid);
});
