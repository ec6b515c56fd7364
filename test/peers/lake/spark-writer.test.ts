import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { tempDir } from '../../support/repo.js';
import { startMoto } from './moto.js';
import { openTable } from './tables.js';
import { sparkTables, writersRows } from './writers.js';

const [tables, moto] = await Promise.all([sparkTables(), startMoto()]);
afterAll(() => moto.stop());

const FEATURES = '{ v: int32, p: string, a: { type: int32, column: s.a }, l: json, n: int32 }';
const TABLES = ['delta_vectors', 'delta_renamed', 'iceberg_positions', 'iceberg_vectors', 'iceberg_renamed'];

const filesOf = (folder: string) => readdirSync(folder, { recursive: true, encoding: 'utf8' });

test('Spark wrote what these tests are about', () => {
  for (const [table, file] of [
    ['delta_vectors', /deletion_vector_.*\.bin$/],
    ['delta_vectors', /checkpoint\.parquet$/],
    ['delta_renamed', /_sidecars\/.*\.parquet$/],
    ['iceberg_positions', /deletes\.parquet$/],
    ['iceberg_vectors', /\.puffin$/],
  ] as const) {
    expect(filesOf(join(tables, table))).toContainEqual(expect.stringMatching(file));
  }
});

test.each(TABLES)('%s has the rows that Spark reads, on the disk and on S3', async (table) => {
  const [kind] = table.split('_');
  await moto.putFolder(join(tables, table), table);
  for (const source of [`${kind}: ${join(tables, table)}`, `${kind}: s3://bucket/${table}/, connection: lake`]) {
    const { store, rows } = await openTable(source, FEATURES, moto.config);
    expect(await rows()).toEqual(writersRows(tables, table));
    expect(await store.status()).toMatchObject([{ rows: writersRows(tables, table).length }]);
    await store.close();
  }
});

test.each([
  ['delta_vectors', /^_delta_log\/0*[1-9]\./],
  ['iceberg_positions', /^metadata\/v([2-9])\.metadata/],
  ['iceberg_vectors', /^metadata\/v([2-9])\.metadata/],
])('in %s, deletes that leave the data files as they are reach a loaded copy', async (table, laterCommit) => {
  const [from, folder] = [join(tables, table), tempDir()];
  cpSync(from, folder, { recursive: true, filter: (path) => !laterCommit.test(path.slice(from.length + 1)) });
  const { rows } = await openTable(`${table.split('_')[0]}: ${folder}`, FEATURES);
  expect(await rows()).toHaveLength(40);
  cpSync(from, folder, { recursive: true, force: false });
  expect(await rows()).toEqual(writersRows(tables, table));
});

test('a large deletion vector removes exactly its rows', async () => {
  const log = `events: { l: { entities: [], timestamp: ts, columns: { v: int64 }, source: { delta: ${tables}/delta_large },
  aggregations: { total: { function: sum, column: v, window: all } } } }`;
  const { store } = await openTable('delta: none', undefined, { 'log.yaml': log });
  const kept = Array.from({ length: 299_999 }, (_, id) => id).filter(
    (id) => (id >= 131_072 || id % 3 !== 0) && (id < 140_000 || id > 250_000),
  );
  const found = await store
    .getHistorical({ features: ['l:total'], entities: [{ event_timestamp: '2025-03-02' }] })
    .toArray();
  expect(found).toMatchObject([{ total: BigInt(kept.reduce((sum, id) => sum + id * 10, 0)) }]);
});

test('a damaged deletion vector is refused', async () => {
  const folder = tempDir();
  cpSync(join(tables, 'delta_vectors'), folder, { recursive: true });
  for (const name of filesOf(folder).filter((file) => file.endsWith('.bin'))) {
    writeFileSync(join(folder, name), readFileSync(join(folder, name)).fill(7, 30, 32));
  }
  await expect((await openTable(`delta: ${folder}`)).rows()).rejects.toThrow(/damaged deletion vector/);
});

test("rows from before a column was added have the column's default", async () => {
  const { rows } = await openTable(`iceberg: ${tables}/iceberg_defaults`, '{ seven: int32 }');
  expect(await rows()).toEqual(Array.from({ length: 40 }, (_, id) => ({ id, seven: 7 })));
});

test('equality deletes are refused by name', async () => {
  await expect((await openTable(`iceberg: ${tables}/iceberg_equality`)).rows()).rejects.toThrow(/equality deletes/);
});
