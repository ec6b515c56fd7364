import { existsSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { put } from '../support/repo.js';
import { ask, type ServerStore } from '../support/test-store.js';
import { exactValues } from './exact-values.js';
import { journey, openShop } from './journey.js';
import { checksAndDrift } from './monitoring.js';

/** The integration tests that need only one plain server. `test/peers` runs them on the oldest supported version too. */
export function serverSuite(server: ServerStore) {
  test('every operation gives the same answers', () => journey(server));

  test('floats and times keep their exact values', () => exactValues(server));

  test('checks, drift and histograms give the same figures', () => checksAndDrift(server));

  test('a table that is read in place stays on the server, and is left as it was', async () => {
    const { project, dir, store } = await openShop(server);
    const source = `sales_${project}`;
    await ask(server, `CREATE DATABASE ${source}`);
    onTestFinished(async () => void (await ask(server, `DROP DATABASE ${source} SYNC`)));
    await ask(server, `CREATE TABLE ${source}.t (user_id Int64, v Int32) ENGINE = MergeTree ORDER BY user_id`);
    await ask(server, `INSERT INTO ${source}.t SELECT number, number * 2 FROM numbers(1000)`);
    put(dir, {
      'e.yaml': `tables: { t: { entities: [user], source: { table: ${source}.t }, features: { v: int32 } } }`,
    });
    await store.apply();
    const entitiesQuery = `SELECT user_id FROM ${source}.t ORDER BY user_id DESC LIMIT 2`;
    expect(await store.getHistorical({ features: ['t:v'], entitiesQuery }).toArray()).toEqual([
      { user_id: 999n, v: 1998 },
      { user_id: 998n, v: 1996 },
    ]);
    expect(existsSync(`${dir}/.hindcast`)).toBe(false);
    await store.teardown();
    expect(await ask(server, `SHOW DATABASES LIKE '%${project}'`)).toEqual([source]);
    expect(await ask(server, `SELECT count() FROM ${source}.t`)).toEqual(['1000']);
  });
}
