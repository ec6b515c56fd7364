import { cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { globSync } from 'tinyglobby';
import { afterAll, expect, test } from 'vitest';
import { FeatureStore } from '../../../src/index.js';
import { runProgram } from '../../support/cache.js';
import { makeRepo, put, tempDir } from '../../support/repo.js';
import { startMoto } from './moto.js';
import { openTable } from './tables.js';
import { lakePython, pythonTables, writersRows } from './writers.js';

const [tables, moto] = await Promise.all([pythonTables(), startMoto()]);
afterAll(() => moto.stop());

const struct = (fields: Record<string, unknown>) => ({
  type: 'struct',
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});

const commit = (folder: string, actions: readonly object[]) =>
  put(folder, { [`_delta_log/${'0'.repeat(20)}.json`]: actions.map((action) => JSON.stringify(action)).join('\n') });

/** As early delta-rs did, this stores instants as times with no zone. */
const WRITE_FILE = `import datetime, pyarrow as pa, pyarrow.parquet as pq
nine = datetime.datetime(2025, 3, 1, 9)
pq.write_table(pa.table({"id": [1], "ts": [nine], "s": [{"at": nine}], "odd": [{"a": 1}]}), "0.parquet")`;

test("a Delta table's schema decides what its nested fields and partition values are", async () => {
  const folder = tempDir();
  await runProgram(folder, await lakePython(), '-c', WRITE_FILE);
  const schema = struct({
    id: 'long',
    ts: 'timestamp',
    s: struct({ at: 'timestamp', added: 'long' }),
    odd: struct({ a: 'long', v: 'variant' }),
    p: 'string',
  });
  const actions = [
    { protocol: { minReaderVersion: 1 } },
    { metaData: { schemaString: JSON.stringify(schema), partitionColumns: ['P'] } },
    { add: { path: '0.parquet', partitionValues: { P: 'x' } } },
  ];
  commit(folder, actions);
  const read = async (features: string) => {
    const { store, rows } = await openTable(`delta: ${folder}, timezone: Europe/Oslo`, `{ ${features} }`);
    return rows().finally(() => store.close());
  };
  expect(await read('at: { type: timestamp, column: s.at }, n: { type: int32, column: s.added }, p: string')).toEqual([
    { id: 1, at: '2025-03-01T09:00:00.000000Z', n: null, p: 'x' },
  ]);
  await expect(read('n: { type: int32, column: s.aded }')).rejects.toThrow(/no column "s.aded".*"s.added"/);
  await expect(read('odd: json')).rejects.toThrow(/"odd" with values of the type variant/);
});

test.each([
  [/-m0\.avro$/, /manifest that lacks some of its entries/],
  [/^snap-.*\.avro$/, /manifest list that names none/],
])('an Avro file like %s that ends after its header is no empty table', async (names, refusal) => {
  const folder = tempDir();
  cpSync(join(tables, 'iceberg_created'), folder, { recursive: true });
  for (const name of readdirSync(join(folder, 'metadata')).filter((one) => names.test(one))) {
    const bytes = readFileSync(join(folder, 'metadata', name));
    // The header and every block end in the same 16 bytes.
    writeFileSync(join(folder, 'metadata', name), bytes.subarray(0, bytes.indexOf(bytes.subarray(-16)) + 16));
  }
  await expect((await openTable(`iceberg: ${folder}`)).rows()).rejects.toThrow(refusal);
});

test.each(['delta', 'iceberg'])('infer recognises a %s table on S3 and on the disk', async (kind) => {
  const folder = join(tables, `${kind}_created`);
  await moto.putFolder(folder, kind);
  const repo = makeRepo(moto.config);
  for (const place of [{ source: `s3://bucket/${kind}`, connection: 'lake' }, { source: folder }]) {
    const { yaml } = await FeatureStore.infer({ ...place, repo, key: ['id'] });
    expect(yaml).toContain(`${kind}: ${place.source}`);
  }
});

test('a URL of another store is refused by its scheme, and one with keys before it is stored', async () => {
  const { store, rows } = await openTable('delta: gs://bucket/table');
  await expect(rows()).rejects.toThrow(/does not read gs:\/\/ URLs/);
  await store.close();
  const refusal = await openTable('delta: "s3://KEYID:top/secret@bucket/table"').then(() => '', String);
  expect(refusal).toMatch(/holds no keys/);
  expect(refusal).not.toContain('top/secret');
});

const SPLIT_CHECKPOINT = `import glob, os, pyarrow.parquet as pq
[path] = glob.glob("*.checkpoint.parquet")
table = pq.read_table(path)
for part, rows in enumerate([table.slice(0, 3), table.slice(3)], 1):
    pq.write_table(rows, f"{path[:20]}.checkpoint.{part:010}.{2:010}.parquet")
for name in [path, *(name for name in glob.glob("*.json") if name[:20] < path[:20])]:
    os.remove(name)`;

test('a checkpoint in two parts stands for the commits that were cleaned up, but one part does not', async () => {
  const [folder, name] = [tempDir(), 'delta_compacted'];
  const log = join(folder, '_delta_log');
  cpSync(join(tables, name), folder, { recursive: true });
  await runProgram(log, await lakePython(), '-c', SPLIT_CHECKPOINT);
  const { rows } = await openTable(`delta: ${folder}`);
  expect(await rows()).toEqual(writersRows(tables, name));
  for (const file of readdirSync(log).filter((one) => one.includes('.0000000001.'))) rmSync(join(log, file));
  await expect(rows()).rejects.toThrow(/lacks the commit 0/);
});

test('compressed Iceberg metadata is read under both of its names', async () => {
  const folder = tempDir();
  cpSync(join(tables, 'iceberg_appended'), folder, { recursive: true });
  const files = globSync('metadata/*.metadata.json', { cwd: folder, absolute: true }).sort();
  let path = files.at(-1)!;
  const stem = path.replace('.metadata.json', '');
  writeFileSync(path, gzipSync(readFileSync(path)));
  const { rows } = await openTable(`iceberg: ${folder}`);
  for (const ending of ['.gz.metadata.json', '.metadata.json.gz']) {
    renameSync(path, stem + ending);
    path = stem + ending;
    expect(await rows()).toEqual(writersRows(tables, 'iceberg_appended'));
  }
});

const WRITE_ROWS = `import datetime, pyarrow as pa, pyarrow.parquet as pq
pq.write_table(pa.table({"id": [0, 1, 2], "ts": [datetime.datetime(2025, 3, 1)] * 3, "v": [0, 10, 20]}), "0.parquet")`;

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';

test.each(['inline', 'absolute'])('an %s deletion vector removes its row', async (place) => {
  const folder = tempDir();
  await runProgram(folder, await lakePython(), '-c', WRITE_ROWS);
  // The magic number, then a portable 64-bit Roaring bitmap that holds only 1.
  const vector = Buffer.from(
    'd1d33964' + '0100000000000000' + '00000000' + '3a30000001000000' + '0000000010000000' + '0100',
    'hex',
  );
  const padded = Buffer.concat([vector], 36);
  const inline = Array.from(
    { length: 45 },
    (_, at) => Z85[Math.floor(padded.readUInt32BE(Math.floor(at / 5) * 4) / 85 ** (4 - (at % 5))) % 85],
  ).join('');
  const checksum = gzipSync(vector).subarray(-8, -4).reverse();
  put(folder, { 'a b/vector.bin': Buffer.concat([Buffer.from([1, 0, 0, 0, vector.length]), vector, checksum]) });
  const stored =
    place === 'inline'
      ? { storageType: 'i', pathOrInlineDv: inline }
      : { storageType: 'p', pathOrInlineDv: `file:${folder}/a%20b/vector.bin`, offset: 1 };
  commit(folder, [
    { protocol: { minReaderVersion: 3, readerFeatures: ['deletionVectors'] } },
    { metaData: { schemaString: JSON.stringify(struct({ id: 'long', ts: 'timestamp', v: 'long' })) } },
    { add: { path: `file://${folder}/0.parquet`, deletionVector: { ...stored, sizeInBytes: vector.length } } },
  ]);
  expect(await (await openTable(`delta: ${folder}`, '{ v: int32 }')).rows()).toEqual([
    { id: 0, v: 0 },
    { id: 2, v: 20 },
  ]);
});
