import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runProgram } from '../support/cache.js';
import { ROOT, succeed } from '../support/cli.js';
import { PYTHON_PATH } from '../support/python-package.js';
import { put, tempDir } from '../support/repo.js';
import { pythonWithFeast } from './feast-python.js';

// Feast needs pandas 2, so this also runs the package on that, where its own tests use pandas 3.
const python = await pythonWithFeast();
Object.assign(process.env, PYTHON_PATH);

const FILES = join(ROOT, 'test/peers/feast');
const SCRIPT = readFileSync(join(FILES, 'script.py'), 'utf8');

const FEAST_CONFIG = `
project: drivers
provider: local
registry: registry.db
online_store: { type: sqlite, path: online.db }
entity_key_serialization_version: 3
`;

const DEFINITIONS = `
entities:
  driver: { keys: { driver_id: int64 } }
tables:
  stats:
    entities: [driver]
    timestamp: ts
    created_timestamp: created
    lookback: 365d
    source: { file: stats.parquet }
    features: { rate: float32, trips: int64, city: string, active: bool, seen: timestamp, stars: array<int64> }
  fresh:
    entities: [driver]
    timestamp: ts
    lookback: 365d
    push_source: speeds
    features: { speed: float64 }
feature_services:
  activity:
    lookups: [{ from: stats, features: [rate, trips] }, { from: fresh }]
`;

async function resultsOf(repo: string, script: string) {
  const folder = tempDir();
  put(folder, { 'script.py': script });
  await runProgram(repo, python, join(folder, 'script.py'), repo, join(folder, 'results.json'));
  return JSON.parse(readFileSync(join(folder, 'results.json'), 'utf8'));
}

test('a script for Feast gives the same results on Hindcast after a change of its imports', async () => {
  const [theirs, ours] = [tempDir(), tempDir()];
  for (const repo of [theirs, ours]) await runProgram(repo, python, join(FILES, 'make_data.py'));

  put(theirs, { 'feature_store.yaml': FEAST_CONFIG });
  cpSync(join(FILES, 'definitions.py'), join(theirs, 'definitions.py'));
  await runProgram(theirs, join(python, '../feast'), 'apply');
  const expected = await resultsOf(theirs, SCRIPT);
  expect(expected['write, online'].speed.slice(0, 2)).toEqual(['5000.0', '4000.0']);

  put(ours, { 'feature_store.yaml': 'project: drivers\n', 'drivers.yaml': DEFINITIONS });
  await succeed(ours, 'apply');
  await succeed(ours, 'write --table fresh --input fresh.parquet');
  expect(await resultsOf(ours, SCRIPT.replace(/^from feast\b/gm, 'from hindcast'))).toEqual(expected);
});

test("the methods take Feast's arguments, in Feast's order", async () => {
  const lines = (await runProgram(tempDir(), python, join(FILES, 'signatures.py'))).trim().split('\n');
  expect(lines).toHaveLength(14);
  expect(lines.filter((line) => !line.endsWith(' same'))).toEqual([]);
});
