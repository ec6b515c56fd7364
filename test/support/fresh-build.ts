import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import type { TestProject } from 'vitest/node';
import { digestOf, runProgram, withCacheEntry } from './cache.js';
import { ROOT } from './cli.js';

const INPUTS = ['src/**', 'package.json', 'package-lock.json', 'tsconfig.json', 'esbuild.config.mjs'];

function digestOfFiles(root: string, patterns: string[]) {
  const files = globSync(patterns, { cwd: root }).sort();
  return digestOf(files.flatMap((file) => [file, readFileSync(join(root, file))]));
}

/**
 * Builds a checkout, unless its `dist/` is exactly what the last call built from the same sources. Leaving a current
 * build alone matters: another test run may be using it.
 */
export function buildIfStale(root: string) {
  return withCacheEntry('build', [root], async (record) => {
    // The sources are read before the build, so that an edit made during it causes another.
    const sources = digestOfFiles(root, INPUTS);
    const state = () => `${sources} ${digestOfFiles(root, ['dist/**'])}`;
    if (existsSync(record) && readFileSync(record, 'utf8') === state()) return;
    await runProgram(root, 'npm', 'run', 'build');
    writeFileSync(record, state());
  });
}

/** Vitest's global setup. It runs before any test, and again before each rerun in watch mode. */
export async function setup(project: TestProject) {
  await buildIfStale(ROOT);
  project.onTestsRerun(() => buildIfStale(ROOT));
}
