import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { stringify } from 'yaml';
import { runProgram } from '../../support/cache.js';
import { ROOT, succeed } from '../../support/cli.js';
import { PYTHON_PATH } from '../../support/python-package.js';
import { put } from '../../support/repo.js';
import { FEAST_ENVIRONMENT, pythonWithFeast } from '../feast-python.js';

export const python = await pythonWithFeast();
Object.assign(process.env, PYTHON_PATH, FEAST_ENVIRONMENT);

export const fixture = (name: string) => join(ROOT, 'test/peers/feast-import', name);
export const feast = (dir: string, ...args: string[]) => runProgram(dir, join(python, '../feast'), ...args);

const scratch = mkdtempSync(join(tmpdir(), 'hindcast-feast-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** A folder that lasts until the test file ends. */
export const folder = () => mkdtempSync(join(scratch, 'repo-'));

export function feastRepo(settings: object = {}) {
  const dir = folder();
  const usual = { project: 'shop', provider: 'local', registry: 'registry.db', entity_key_serialization_version: 3 };
  put(dir, { 'feature_store.yaml': stringify({ ...usual, online_store: { path: 'online.db' }, ...settings }) });
  return dir;
}

/** A Feast repo with these definitions, after `feast apply`. */
export async function appliedRepo(definitions: string, settings?: object) {
  const dir = feastRepo(settings);
  cpSync(fixture(definitions), join(dir, definitions));
  await feast(dir, 'apply');
  return dir;
}

/** Imports with the built command, and checks that `validate` accepts the result. */
export async function imported(path: string, ...flags: string[]) {
  const dir = folder();
  const { stdout } = await succeed(dir, ['import', 'feast', path, '--output-dir', dir, ...flags]);
  const files = Object.fromEntries(readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), 'utf8')]));
  await succeed(dir, 'validate');
  return { dir, files, report: stdout };
}

export async function dumpOf(repo: string) {
  put(repo, { 'dump.json': await feast(repo, 'registry-dump') });
  return join(repo, 'dump.json');
}

/** What each library answers to the requests, after it has materialized these views, or all. */
export async function answers(theirs: string, ours: string, requests: object, materialize?: string[]) {
  const dir = folder();
  put(dir, { 'requests.json': JSON.stringify({ requests, materialize }) });
  const ask = async (library: string, repo: string) => {
    await runProgram(
      repo,
      python,
      fixture('answers.py'),
      library,
      repo,
      join(dir, 'requests.json'),
      join(dir, library),
    );
    return JSON.parse(readFileSync(join(dir, library), 'utf8'));
  };
  return { feast: await ask('feast', theirs), hindcast: await ask('hindcast', ours) };
}
