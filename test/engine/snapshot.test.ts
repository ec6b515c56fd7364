import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openSnapshot } from '../../src/engine/embedded/snapshot-engine.js';
import { openProject } from '../../src/engine/open-project.js';
import { FeatureStore } from '../../src/index.js';
import { readCommitted, saveApplied } from '../../src/registry/registry.js';
import { defaultReporter } from '../../src/shared/reporter.js';
import { identifier, sql } from '../../src/sql/sql.js';
import { jsonLines, succeed } from '../support/cli.js';
import { put, tempDir } from '../support/repo.js';

const table = () => ({ entities: ['thing'], timestamp: 'ts', features: { v: 'int64' } });
const DEFINITIONS = {
  entities: { thing: { keys: { id: 'int64' } } },
  tables: Object.fromEntries(Array.from({ length: 35 }, (_, index) => [`t${index}`, table()])),
  feature_services: { s: { lookups: [{ from: 't0' }], pipeline: 'p' } },
  pipelines: { p: { stages: [{ min_max_scaler: { input: 'v', output: 'scaled' } }] } },
};

/** Each file of the tables, with its size and the time of its last change. */
function filesIn(folder: string) {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' }).flatMap((name) => {
    const stats = statSync(join(folder, name));
    return stats.isFile() ? [[name, stats.size, stats.mtimeMs, stats.nlink]] : [];
  });
}

test('a one-key lookup among many tables reads a snapshot, which leaves the store as it was', async () => {
  const dir = tempDir();
  put(dir, { 'feature_store.yaml': 'project: p\n', 'd.yaml': JSON.stringify(DEFINITIONS) });
  const folder = join(dir, '.hindcast');
  const store = await FeatureStore.open(dir);
  await store.apply();
  for (const v of [1, 9, 5]) {
    await store.push({ table: 't0', rows: [{ id: 1, ts: `2025-03-0${v}`, v }], to: 'online_and_offline' });
  }
  await store.fit({ service: 's', entities: [1, 5].map((day) => ({ id: 1, event_timestamp: `2025-03-0${day}` })) });
  expect(await openSnapshot(folder, 'hindcast_p'), 'while the store is open').toBeUndefined();
  await store.close();

  const lookUp = async () => jsonLines((await succeed(dir, 'get-online --service s --key id=1')).stdout);
  const before = filesIn(join(folder, 'store'));
  const snapshot = (await openSnapshot(folder, 'hindcast_p'))!;
  const online = identifier('hindcast_p', 'online_t0');
  try {
    expect(await snapshot.query(sql`SELECT v FROM ${online} FINAL`)).toEqual([{ v: 9n }]);
    const loaded = await snapshot.query(sql`SELECT name FROM system.tables WHERE database = 'hindcast_p'`);
    expect(loaded).toEqual([{ name: 'online_t0' }]);
    await snapshot.execute(sql`OPTIMIZE TABLE ${online} FINAL`);
    await expect(snapshot.insert(online, ['id'], [[2n]])).rejects.toThrow('would be lost');
  } finally {
    await snapshot.close();
  }
  expect(await lookUp()).toEqual([{ id: 1, v: 9, scaled: 2 }]);
  expect(filesIn(join(folder, 'store'))).toEqual(before);
  expect(['snapshot', 'holder.json'].filter((name) => existsSync(join(folder, name)))).toEqual([]);

  // An apply that was killed after its commit has left a step, which the lookup must run in the store itself.
  const project = await openProject({ dir, reporter: defaultReporter, onClose() {} });
  const applied = (await readCommitted(project))!;
  await saveApplied(project, {
    ...applied,
    edition: applied.edition + 1,
    steps: [{ kind: 'drop', table: 'online_t1' }],
  });
  await project.engine.close();
  expect(await lookUp()).toEqual([{ id: 1, v: 9, scaled: 2 }]);
  expect(readdirSync(join(folder, 'data', 'hindcast_p'))).not.toContain('online_t1');
});
