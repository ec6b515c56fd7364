import { mkdirSync, writeFileSync } from 'node:fs';
import { Table, tableFromArrays, tableToIPC } from 'apache-arrow';
import { expect, test, vi } from 'vitest';
import { duck, openReader } from './reader.js';

const COUNT = 40;
const indexes = Array.from({ length: COUNT }, (_, index) => index);
const csvParts = (odd: Record<number, string> = {}) =>
  Object.fromEntries(indexes.map((n) => [`t/shop=s${n}/0.csv`, odd[n] ?? `n,v\n${2 * n},1.5\n${2 * n + 1},2\n`]));

test('a folder of many files is read in order, in as many statements as one file', async () => {
  const { read, put, project } = await openReader();
  put(csvParts());
  const [queries, uploads] = [vi.spyOn(project.engine, 'query'), vi.spyOn(project.engine, 'upload')];
  expect(await read('t')).toEqual(
    indexes.flatMap((n) => [1.5, 2].map((v, row) => ({ n: BigInt(2 * n + row), v, shop: `s${n}` }))),
  );
  expect(uploads).toHaveBeenCalledTimes(1);
  expect(queries.mock.calls.length).toBeLessThan(10);
});

test('a fault in one of many files is named with its file and line', async () => {
  const { read, put, path } = await openReader();
  put(csvParts({ 27: 'n,v\n1,1\n\n2,many\n' }));
  await expect(read('t', { v: 'float64' })).rejects.toThrow(/^t.shop=s27.0.csv:4 column "v": "many"/);
  mkdirSync(path('p'));
  const copy = (n: number) =>
    `COPY (SELECT unnest([1, ${n === 7 ? 2 ** 40 : 2}])::bigint AS v) TO '${path(`p/${n}.parquet`)}';`;
  await duck(indexes.slice(0, 12).map(copy).join(''));
  await expect(read('p', { v: 'int32' })).rejects.toThrow(/^p.7.parquet:2 column "v": "1099511627776"/);
});

test('Parquet files of one schema keep their nulls and null lists, whichever comes first', async () => {
  const { read, path } = await openReader();
  mkdirSync(path('p'));
  const rows = ['1, [1]', 'NULL, NULL', '3, []'];
  const copy = (row: string, n: number) =>
    `COPY (SELECT v::int AS v, l::int[] AS l FROM (VALUES (${row})) t(v, l)) TO '${path(`p/${n}.parquet`)}';`;
  await duck(rows.map(copy).join(''));
  expect(await read('p', { v: 'int32', l: 'array<int32>' })).toEqual([
    { v: 1, l: [1] },
    { v: null, l: null },
    { v: 3, l: [] },
  ]);
});

test('a part with no rows or no columns is skipped, but a row with no header is not', async () => {
  const { read, put, path, warnings } = await openReader();
  put({
    't/0.csv': '"other","names"\n',
    't/1.csv': '""\n',
    't/2.json': '[]',
    't/3.csv': 'id,v\na,1\n',
    't/4.csv': '\n',
  });
  await duck(`COPY (SELECT 1 AS other WHERE false) TO '${path('t/5.parquet')}'`);
  writeFileSync(path('t/6.arrow'), tableToIPC(new Table(), 'file'));
  writeFileSync(path('t/7.arrow'), tableToIPC(tableFromArrays({ other: new Int32Array() }), 'file'));
  expect(await read('t')).toEqual([{ id: 'a', v: 1n }]);
  expect(warnings).toEqual([]);
  put({ 't/8.csv': 'b,2\n' });
  await expect(read('t', { id: 'string' })).rejects.toThrow(/^t.8.csv has no column "id"/);
});
