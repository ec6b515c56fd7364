import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { startFront } from '../../support/front.js';
import { lines } from '../../support/repo.js';
import { KEYS } from '../../support/s3.js';
import { startMoto } from './moto.js';
import { openTable } from './tables.js';
import { pythonTables, writersRows } from './writers.js';

const moto = await startMoto();
afterAll(() => moto.stop());

const csv = (id: number, v: number) => lines('id,ts,v', `${id},2025-03-01 09:00:00,${v}`);
const openS3 = (path: string, features = '{ v: int32 }') =>
  openTable(`file: "s3://bucket/${path}", connection: lake`, features, moto.config);

const FILES = {
  'x [1]/p=a%2Fb/part-9.csv': csv(1, 9),
  'x [1]/p=a%2Fb/part-10.csv': csv(1, 10),
  'x [1]/p=c/x{1}.csv': csv(2, 2),
  'x [1]/p=c/é +%41#?.csv.gz': gzipSync(csv(3, 3)),
  'x [1]/p=c/rows.jsonl': '{"id": 4, "ts": "2025-03-01 09:00:00", "v": 4}',
  'x [1]/p=c/empty.csv': '',
  'x [1]/p=c/.hidden.csv': csv(5, 5),
  'x [1]/_SUCCESS': 'done',
  'x [1]_old/a.csv': csv(6, 6),
};

test.each([
  ['x [1]', [10, 2, 3, 4]],
  ['x [1]/p=c/', [2, 3, 4]],
  ['x [1]/**/*.csv', [10, 2]],
  ['x [1]/*/*.{gz,jsonl}', [3, 4]],
  ['x [1]/p=c/x{1}.csv', [2]],
  ['x*/a.csv', [6]],
])('%s matches what it matches on the disk', async (path, values) => {
  await moto.put(FILES);
  const local = await openTable(`file: "${path}"`, '{ v: int32 }', FILES);
  const expected = await local.rows();
  await local.store.close();
  expect(expected.map(({ v }) => v)).toEqual(values);
  expect(await (await openS3(path)).rows()).toEqual(expected);
});

test('over 1,000 objects are all read, and later only those that are new', async () => {
  const days = Array.from({ length: 1005 }, (_, n) => [`many/p=${n % 2}/${n}.csv`, csv(n % 40, n)]);
  await moto.put(Object.fromEntries(days));
  const { store, rows } = await openS3('many', '{ v: int32, p: string }');
  const found = await rows();
  expect(found.map(({ v }) => v)).toEqual(Array.from({ length: 40 }, (_, id) => id + (id < 5 ? 1000 : 960)));
  expect(found[1]).toEqual({ id: 1, v: 1001, p: '1' });
  await moto.put({ 'many/p=2/0.csv': csv(0, -1) });
  await moto.requests();
  expect((await rows())[0]).toEqual({ id: 0, v: -1, p: '2' });
  await store.materialize();
  expect((await moto.requests()).filter((request) => !request.startsWith('LIST'))).toEqual([
    'GET /bucket/many/p=2/0.csv',
  ]);
});

test('an object that changes or goes takes its rows with it, and an error names its URL and line', async () => {
  await moto.put({ 'c/1.csv': csv(1, 1), 'c/2.csv': csv(2, 2) });
  const { rows } = await openS3('c/');
  expect(await rows()).toHaveLength(2);
  await moto.put({ 'c/1.csv': csv(1, 7) });
  await moto.remove('c/2.csv');
  expect(await rows()).toEqual([{ id: 1, v: 7 }]);
  await moto.put({ 'c/3.csv': csv(3, 0.5) });
  await expect(rows()).rejects.toThrow('s3://bucket/c/3.csv:2');
  await moto.put({ 'c/_delta_log/0.json': '{}' });
  await expect(rows()).rejects.toThrow(/Delta/);
});

test('wrong keys and missing objects are errors that name the connection, and the last load stays', async () => {
  await moto.put({ 'w/1.csv': csv(1, 1) });
  const { store, rows } = await openS3('w/*.csv');
  await store.materialize();
  await moto.checkKeys(true);
  const refused = await rows()
    .catch(String)
    .finally(() => moto.checkKeys(false));
  expect(refused).toMatch(/connection "lake": the keys were refused/);
  await moto.remove('w/1.csv');
  await expect(store.materialize()).rejects.toThrow(/no object matches .* connection "lake"/);
  expect(await store.getOnline({ features: ['t:v'], entities: [{ id: 1 }] }).toArray()).toMatchObject([{ v: 1 }]);
  await moto.put({ 'w/1.csv': csv(1, 1) });
  await moto.requests();
  expect(await rows()).toEqual([{ id: 1, v: 1 }]);
  expect(await moto.requests()).toHaveLength(1);
});

test.each([
  ['file: s3://absent/a.csv', /connection "lake": the bucket does not exist/],
  ['delta: s3://bucket/absent', /connection "lake"\) is not a Delta table/],
  ['iceberg: s3://bucket/absent', /connection "lake"\) is not an Iceberg table/],
])('%s is an error', async (source, message) => {
  await expect((await openTable(`${source}, connection: lake`, undefined, moto.config)).rows()).rejects.toThrow(
    message,
  );
});

test('entities and outputs are URLs too, read with the AWS variables if there is no connection', async () => {
  vi.stubEnv('AWS_ENDPOINT_URL', moto.endpoint).stubEnv('AWS_ACCESS_KEY_ID', KEYS.accessKeyId);
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', KEYS.secretAccessKey);
  onTestFinished(() => void vi.unstubAllEnvs());
  const big = Array.from({ length: 60_000 }, () => `1,2025-03-02,${'x'.repeat(100)}`);
  await moto.put({ 'e/t.csv': csv(1, 5), 'e/l.csv': lines('id,event_timestamp,note', ...big), 'e/bad.csv': 'id\n1\n' });
  const { store, path } = await openTable('file: s3://bucket/e/t.csv', '{ v: int32 }');
  const retrieve = (name: string) => store.getHistorical({ features: ['t:v'], entities: `s3://bucket/e/${name}` });
  await retrieve('l.csv').toFile(path('out.csv'));
  await retrieve('l.csv').toFile('s3://bucket/e/out.csv');
  await expect(retrieve('bad.csv').toFile('s3://bucket/e/out.csv')).rejects.toThrow('s3://bucket/e/bad.csv');
  const written = await moto.text('e/out.csv');
  expect(written?.match(/,5\n/g)).toHaveLength(60_000);
  expect(written === readFileSync(path('out.csv'), 'utf8')).toBe(true);
  await expect(retrieve('l.csv').toFile('s3://absent/out.csv')).rejects.toThrow(/bucket does not exist/);
});

test('on a server, the rows are the same, and no key reaches a statement, the registry or the catalog', async () => {
  const [front, tables] = await Promise.all([startFront(), pythonTables()]);
  onTestFinished(() => front.stop());
  await moto.put({ 'served/1.csv': lines('id,ts,v,p', '1,2025-03-01,1,a') });
  for (const kind of ['delta', 'iceberg']) await moto.putFolder(`${tables}/${kind}_merged`, kind);
  for (const [kind, key, expected] of [
    ['file', 'served', [{ id: 1, v: 1, p: 'a' }]],
    ['delta', 'delta', writersRows(tables, 'delta_merged')],
    ['iceberg', 'iceberg', writersRows(tables, 'iceberg_merged')],
  ] as const) {
    const config = `${moto.config['feature_store.yaml'].replace('project: p', `project: ${kind}`)}store: ${JSON.stringify(front.store)}`;
    const { store, rows } = await openTable(`${kind}: s3://bucket/${key}, connection: lake`, undefined, {
      'feature_store.yaml': config,
    });
    expect(await rows()).toEqual(expected);
    await store.materialize();
    const shown = JSON.stringify(
      [await store.catalog(), await store.definitions(), await front.inject()],
      (_, value) => (typeof value === 'bigint' ? String(value) : value),
    );
    expect(shown).toContain('INSERT INTO');
    expect(shown).not.toMatch(/\b(s3|deltaLake|iceberg)\w*\(/);
    for (const secret of [...Object.values(KEYS), moto.endpoint]) expect(shown).not.toContain(secret);
    await store.close();
  }
});
