import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { cachedFolder } from './support/cache.js';
import { buildIfStale } from './support/fresh-build.js';
import { put, tempDir } from './support/repo.js';

test('dist/ is built once for two runs, and again when it or a source changes', async () => {
  const root = tempDir();
  const build = 'mkdir -p dist && cp src/a dist/a && printf x >> builds';
  put(root, { 'package.json': JSON.stringify({ scripts: { build } }), 'src/a': 'one' });
  const state = () => ['dist/a', 'builds'].map((file) => readFileSync(join(root, file), 'utf8'));
  await Promise.all([buildIfStale(root), buildIfStale(root)]);
  expect(state()).toEqual(['one', 'x']);
  put(root, { 'src/a': 'two' });
  await buildIfStale(root);
  expect(state()).toEqual(['two', 'xx']);
  put(root, { 'dist/a': 'built from another branch' });
  await buildIfStale(root);
  expect(state()).toEqual(['two', 'xxx']);
});

test('a cached folder that was left half filled is filled again, and then kept', async () => {
  const key = [tempDir()];
  const failing = async (folder: string) => {
    put(folder, { half: '' });
    throw new Error('interrupted');
  };
  await expect(cachedFolder('test', key, failing)).rejects.toThrow('interrupted');
  const folder = await cachedFolder('test', key, async (empty) => put(empty, { whole: readdirSync(empty).join() }));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  expect(await cachedFolder('test', key, failing)).toBe(folder);
  expect([readFileSync(join(folder, 'whole'), 'utf8'), existsSync(join(folder, 'half'))]).toEqual(['', false]);
});
