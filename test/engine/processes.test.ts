import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../src/definitions/config.js';
import { announceSharing } from '../../src/engine/embedded/embedded-folder.js';
import { openEngine } from '../../src/engine/open-engine.js';
import { FeatureStore } from '../../src/index.js';
import { defaultReporter } from '../../src/shared/reporter.js';
import { literal, sql } from '../../src/sql/sql.js';
import { ROOT, run, start, succeed } from '../support/cli.js';
import { startFront } from '../support/front.js';
import { lines, makeRepo } from '../support/repo.js';
import { freshProject } from '../support/server.js';
import type { ServerStore } from '../support/test-store.js';
import { ENDLESS } from './support.js';

const front = await startFront();
afterAll(() => front.stop());

function repo(store?: ServerStore, value = 1) {
  return makeRepo({
    'feature_store.yaml': freshProject(store).config,
    'd.yaml': lines(
      'entities: { thing: { keys: { id: int64 } } }',
      'tables: { t: { entities: [thing], source: { file: t.csv }, features: { v: int32 } } }',
    ),
    't.csv': lines('id,v', `1,${value}`),
  });
}

async function hold(dir: string) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'test/engine/holder.ts', dir], {
    cwd: ROOT,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const [scratch] = await once(createInterface(child.stdout), 'line');
  return { child, scratch };
}

const open = (dir: string, options = {}) => openEngine(loadConfig(dir), { dir, reporter: defaultReporter, ...options });

/** The staging tables that are there once the store has been opened. */
async function staged(dir: string) {
  const engine = await open(dir);
  const database = literal(`hindcast_${loadConfig(dir).project}`);
  return engine
    .query(sql`SELECT name FROM system.tables WHERE database = ${database} AND name LIKE 'staging%'`)
    .finally(() => engine.close());
}

test('a second process waits for an embedded store, then says who holds it, and gets it once it is free', async () => {
  const dir = repo();
  const { child } = await hold(dir);
  await expect(open(dir, { waitMs: 200 })).rejects.toThrow(`is held by "node holder.ts" (pid ${child.pid}, since 2`);
  const waiting = start(dir, 'apply');
  await expect.poll(() => waiting.output.stderr, { timeout: 25_000 }).toContain('waiting for "node holder.ts"');
  child.stdin.end();
  expect(await waiting.done).toMatchObject({ code: 0 });
});

test('a process that cannot work through the server that holds the store is told at once what to do', async () => {
  const dir = repo();
  const engine = await open(dir);
  onTestFinished(() => engine.close());
  announceSharing({ serving: 'http://127.0.0.1:6566' });
  const { code, stderr } = await run(dir, 'apply');
  expect(code).toBe(1);
  expect(stderr).toMatch(new RegExp(`^error: .*Use its routes at http://127.0.0.1:6566.*kill ${process.pid}`, 's'));
});

test('commands that start together on an embedded store all succeed', async () => {
  const dir = repo();
  const results = await Promise.all([1, 2, 3].map(() => succeed(dir, 'apply')));
  expect(results.map(({ stderr }) => stderr).join('')).not.toMatch(/Exception|error/);
});

test('a holder file that a crash left empty does not keep the store closed', async () => {
  const dir = repo();
  await succeed(dir, 'apply');
  writeFileSync(join(dir, '.hindcast/holder.json'), '');
  expect((await succeed(dir, 'apply')).stderr).toBe('No changes since revision 1.\n');
});

describe.each([
  ['embedded', undefined],
  ['on a server', front.store],
])('%s,', (_, store) => {
  test('what a killed process left is cleared by the next, and what a live one holds is not', async () => {
    const dir = repo(store);
    const { child, scratch } = await hold(dir);
    if (store) expect(await staged(dir)).toHaveLength(1);
    expect(existsSync(scratch)).toBe(true);
    child.kill('SIGKILL');
    await once(child, 'close');
    expect(await staged(dir)).toEqual([]);
    expect(existsSync(scratch)).toBe(false);
  });

  test('Ctrl-C stops a statement that would run for ten minutes', async () => {
    const dir = repo(store);
    await succeed(dir, 'apply');
    const query = `SELECT toInt64(n) AS id FROM (${ENDLESS.text.replace(' FROM', ' AS n FROM')})`;
    const { child, done } = start(dir, ['get-historical', '--features', 't:v', '--entities-query', query]);
    await front.inject();
    const begun = async () =>
      store ? (await front.inject()).length > 0 : existsSync(join(dir, '.hindcast/holder.json'));
    await expect.poll(begun, { timeout: 60_000 }).toBe(true);
    await setTimeout(1500);
    child.kill('SIGINT');
    expect(await done).toMatchObject({ code: 130, stdout: '', stderr: expect.not.stringContaining('error') });
  });
});

describe('in one process', () => {
  async function opened(dir: string) {
    const store = await FeatureStore.open(dir);
    onTestFinished(() => store.close());
    return store;
  }
  const values = async (store: FeatureStore) => {
    await store.apply();
    return (await store.getHistorical({ features: ['t:v'], at: '2025-01-01' }).toArray()).map(({ v }) => v);
  };

  test('a second embedded store is refused clearly, and works once the first is closed', async () => {
    const [first, second] = [await opened(repo(undefined, 1)), await opened(repo(undefined, 2))];
    expect(await values(first)).toEqual([1]);
    await expect(values(second)).rejects.toThrow(/one embedded ClickHouse.*Close that store first/);
    await first.close();
    expect(await values(second)).toEqual([2]);
  });

  test('one repo can be open twice, and beside one on a server', async () => {
    const dir = repo(undefined, 1);
    const [first, again, remote] = [await opened(dir), await opened(dir), await opened(repo(front.store, 3))];
    expect([await values(first), await values(again), await values(remote)]).toEqual([[1], [1], [3]]);
    await first.close();
    expect(await values(again)).toEqual([1]);
    await again.close();
    expect(await values(remote)).toEqual([3]);
  });
});
