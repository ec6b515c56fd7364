import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { start, succeed } from '../support/cli.js';
import { lines, makeRepo, tempDir } from '../support/repo.js';

// python/tests/test_processes.py covers guests that are notebooks and servers. These are commands.

const SOON = { timeout: 60_000 };

const event = (id: number) => `{"id":${id},"ts":"2025-01-01"}\n`;
const holderOf = (dir: string) => JSON.parse(readFileSync(join(dir, '.hindcast/holder.json'), 'utf8'));

async function appliedRepo() {
  const dir = makeRepo({
    'd.yaml': lines(
      'entities: { thing: { keys: { id: int64 } } }',
      'events:',
      '  log: { entities: [thing], timestamp: ts, aggregations: { n: { function: count, window: all } } }',
    ),
  });
  await succeed(dir, 'apply');
  return dir;
}

function launch(...given: Parameters<typeof start>) {
  const running = start(...given);
  onTestFinished(() => void running.child.kill('SIGKILL'));
  return running;
}

/** Starts `write --follow`, and returns once it has stored one event. */
async function follower(dir: string, id: number) {
  const running = launch(dir, 'write --table log --follow');
  running.child.stdin.write(event(id));
  await expect.poll(() => running.output.stderr, SOON).toContain('stored up to line 1');
  return running;
}

async function counts(dir: string) {
  const { stdout } = await succeed(dir, 'get-historical --features log:n --at 2025-02-01');
  return Object.fromEntries(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
      .map(({ id, n }) => [id, n]),
  );
}

test('a stream that is written through another takes the store over when that one is killed', async () => {
  const dir = await appliedRepo();
  const host = await follower(dir, 1);
  const guest = await follower(dir, 2);
  expect(holderOf(dir).pid).toBe(host.child.pid);
  host.child.kill('SIGKILL');
  await host.done;
  guest.child.stdin.write(event(3));
  await expect.poll(() => guest.output.stderr, SOON).toContain('stored up to line 2');
  expect(await counts(dir)).toEqual({ 1: 1, 2: 1, 3: 1 });
  expect(holderOf(dir).pid).toBe(guest.child.pid);
});

test.each([
  ['is killed fails, since it cannot read its input again', 'SIGKILL', 1, { 1: 1 }],
  ['stops is waited for', 'SIGTERM', 0, { 1: 1, 2: 1 }],
] as const)('a write from standard input whose host %s', async (_, signal, code, stored) => {
  const dir = await appliedRepo();
  const host = await follower(dir, 1);
  const scratch = tempDir();
  const guest = launch(dir, 'write --table log --input -', { env: { TMPDIR: scratch } });
  guest.child.stdin.write(event(2));
  // It makes a scratch folder when it begins to read.
  await expect.poll(() => readdirSync(scratch), SOON).toHaveLength(1);
  host.child.kill(signal);
  if (signal === 'SIGKILL') await host.done;
  else await expect.poll(() => holderOf(dir).socket, SOON).toBeUndefined();
  guest.child.stdin.end();
  const stderr = expect.stringContaining(code === 0 ? 'Wrote 1 row' : 'may or may not have been stored');
  expect(await guest.done).toMatchObject({ code, stderr });
  expect(await counts(dir)).toEqual(stored);
});

test('a command that runs for long lets a stream work through it', async () => {
  const dir = await appliedRepo();
  const host = launch(dir, 'write --table log --input -');
  await expect.poll(() => holderOf(dir).socket, SOON).toBeDefined();
  expect((await follower(dir, 1)).output.stderr).not.toContain('waiting');
  host.child.stdin.end(event(2));
  expect(await host.done).toMatchObject({ code: 0 });
  expect(await counts(dir)).toEqual({ 1: 1, 2: 1 });
});
