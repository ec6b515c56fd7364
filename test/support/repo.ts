import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { FeatureStore, type OpenOptions } from '../../src/index.js';
import { onTestStore } from './test-store.js';

export type Files = Record<string, string | Buffer>;

export const lines = (...rows: string[]) => `${rows.join('\n')}\n`;

export function put(dir: string, files: Files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), content);
  }
}

/** An empty folder that is removed when the test ends. */
export function tempDir() {
  const dir = mkdtempSync(join(tmpdir(), 'hindcast-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** A feature repo that is removed when the test ends. */
export function makeRepo(files: Files) {
  const dir = tempDir();
  const config = files['feature_store.yaml'] ?? 'project: p\n';
  put(dir, { ...files, 'feature_store.yaml': typeof config === 'string' ? onTestStore(config) : config });
  return dir;
}

/** A repo, applied and open in this process. Only one can be open at a time. */
export async function openRepo(files: Files, options: OpenOptions = {}) {
  const dir = makeRepo(files);
  const warnings: string[] = [];
  const infos: string[] = [];
  const reporter = {
    info: (text: string) => infos.push(text),
    warn: (text: string) => warnings.push(text),
    progress() {},
  };
  const store = await FeatureStore.open(dir, { reporter, ...options });
  onTestFinished(() => store.close());
  await store.apply();
  return { dir, store, warnings, infos, put: (more: Files) => put(dir, more), path: (name: string) => join(dir, name) };
}
