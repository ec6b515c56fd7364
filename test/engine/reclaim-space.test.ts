import { lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FeatureStore } from '../../src/index.js';
import { definitions, hour, shorthand, TABLE } from '../support/owned.js';
import { seeded } from '../support/random.js';
import { makeRepo } from '../support/repo.js';

/** The large table is written anew in this many rounds. The small one gains a part in every round. */
const REWRITES = 4;

function bytesIn(path: string): number {
  const stat = lstatSync(path);
  return stat.isDirectory()
    ? readdirSync(path).reduce((sum, name) => sum + bytesIn(join(path, name)), 4096)
    : stat.size;
}

test('a store that is only ever open for one operation stays within twice its live data', async () => {
  const tables = { t: { ...TABLE, features: { v: 'float64' } }, small: TABLE };
  const dir = makeRepo({ 'feature_store.yaml': 'project: p-q\nstore: { path: db }\n', ...definitions({ tables }) });
  const random = seeded(1);
  const batch = () => Array.from({ length: 30_000 }, (_, id) => ({ id: `${id}`, ts: hour(1), v: random.next() / 7 }));
  async function command<T>(work: (store: FeatureStore) => Promise<T>) {
    const store = await FeatureStore.open(dir);
    return work(store).finally(() => store.close());
  }
  let rows = batch();
  const run = async (store: FeatureStore, round: number) => {
    if (round <= REWRITES) await store.write({ table: 't', input: rows });
    await store.write({ table: 'small', input: [{ id: `${round}`, ts: hour(1), v: round }] });
    await store.materialize();
  };
  await command((store) => store.apply().then(() => run(store, 0)));
  const live = bytesIn(join(dir, 'db'));
  for (let round = 1; round <= 10; round++) {
    if (round <= REWRITES) rows = batch();
    await command((store) => run(store, round));
    expect(bytesIn(join(dir, 'db')), `round ${round}`).toBeLessThan(2 * live + 300e3);
  }
  await command(async (store) => {
    const { online, offline } = shorthand(store);
    expect(await online('t', ['7'])).toEqual([{ v: rows[7]!.v }]);
    expect(await offline('t', ['7'])).toEqual([{ v: rows[7]!.v }]);
    expect(await offline('small', ['0', '10'])).toEqual([{ v: 0 }, { v: 10 }]);
  });
});
