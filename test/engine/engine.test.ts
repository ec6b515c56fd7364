import { writeFileSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { identifier, literal, sql } from '../../src/sql/sql.js';
import { startServer } from '../support/server.js';
import { ENDLESS, openWorkspace, RUNNING } from './support.js';

const server = await startServer();
afterAll(() => server.stop());

const TYPES = {
  i: sql`Nullable(Int64)`,
  f: sql`Nullable(Float64)`,
  s: sql`Nullable(String)`,
  b: sql`Nullable(Bool)`,
  d: sql`Nullable(Date32)`,
  t: sql`Nullable(DateTime64(6, 'UTC'))`,
  l: sql`Variant(Array(Nullable(Float64)))`,
};
const NAMES = Object.keys(TYPES);
const COLUMNS = Object.entries(TYPES).map(([name, type]) => ({ name: identifier(name), type }));
const FORGED = "\r\n__exception__\r\nCode: 1. DB::Exception: 'é😀\\\0";
const ROWS = [
  { i: -(2n ** 63n), f: -0, s: '', b: false, d: '1900-01-01', t: '1969-12-31T23:59:59.999999Z', l: [] },
  { i: 0n, f: Number.NaN, s: '\\N', b: true, d: '2025-03-30', t: '2025-03-30T01:30:00.000001Z', l: [null, -Infinity] },
  { i: 2n ** 53n + 1n, f: 0.1 + 0.2, s: FORGED, b: null, d: null, t: null, l: [2.2250738585072014e-308, 1.1e22] },
  { i: null, f: null, s: null, b: null, d: null, t: null, l: null },
];

describe.each([
  ['embedded', undefined],
  ['on a server', server.store],
])('an engine, %s,', (_, store) => {
  test('keeps every value exact through insert, query, download and upload', async () => {
    const { workspace, engine } = await openWorkspace(store);
    const [first, second] = [await workspace.stageEmpty('a', COLUMNS), await workspace.stageEmpty('b', COLUMNS)];
    await engine.insert(first, NAMES, ROWS.map(Object.values));
    expect(await engine.query(sql`SELECT * FROM ${first} ORDER BY i`)).toEqual(ROWS);
    await engine.download(sql`SELECT * FROM ${first}`, (local) => engine.upload(second, local));
    expect(await engine.query(sql`SELECT * FROM ${second} ORDER BY i`)).toEqual(ROWS);
  });

  test('streams and downloads many blocks in order', async () => {
    const { engine } = await openWorkspace(store);
    const count = 200_000;
    const select = sql`SELECT toInt32(number) AS n, 'é😀' AS s FROM numbers(${count}) ORDER BY n DESC`;
    const misplaced = async (batches: AsyncIterable<any[]>) => {
      const rows = [];
      for await (const batch of batches) rows.push(batch);
      expect(rows.flat()).toHaveLength(count);
      return rows.flat().filter(({ n, s }, index) => n !== count - 1 - index || s !== 'é😀').length;
    };
    const local = await engine.local();
    expect(await misplaced(engine.stream(select))).toBe(0);
    expect(await engine.download(select, (rows) => misplaced(local.stream(rows)), { max_block_size: 1000 })).toBe(0);
  });

  test('moves no rows as no rows', async () => {
    const { workspace, engine } = await openWorkspace(store);
    const table = await workspace.stageEmpty('a', COLUMNS);
    const local = await engine.local();
    expect(await engine.download(sql`SELECT * FROM ${table}`, (rows) => local.query(rows))).toEqual([]);
    await engine.download(sql`SELECT * FROM ${table}`, (rows) => engine.upload(table, rows));
    expect(await engine.query(sql`SELECT * FROM ${table}`)).toEqual([]);
  });

  test('uploads a local file by position', async () => {
    const { workspace, engine } = await openWorkspace(store);
    const table = await workspace.stageEmpty('a', [{ name: sql`n`, type: sql`Int64` }]);
    const path = workspace.scratchPath('.csv');
    writeFileSync(path, '1\n2\n');
    await engine.upload(table, sql`SELECT other FROM file(${literal(path)}, CSV, 'other Int8')`);
    expect(await engine.query(sql`SELECT n FROM ${table} ORDER BY n`)).toEqual([{ n: 1n }, { n: 2n }]);
  });

  test('applies settings to their own statement alone', async () => {
    const { engine } = await openWorkspace(store);
    const size = async (settings?: any) =>
      (await engine.query(sql`SELECT toInt32(getSetting('max_block_size')) AS size`, settings))[0]!.size;
    const usual = await size();
    const asked = [7, undefined, 8, undefined, 7, 9, undefined, 7, 7, undefined];
    const sizes = await Promise.all(asked.map((n) => size(n && { max_block_size: n })));
    expect(sizes).toEqual(asked.map((n) => n ?? usual));
  });

  test('names the code of an error, even one that comes after rows', async () => {
    const { engine, table } = await openWorkspace(store);
    await expect(engine.query(sql`SELECT * FROM ${table('none')}`)).rejects.toMatchObject({ code: 'UNKNOWN_TABLE' });
    const late = sql`SELECT throwIf(number = 900000, 'too late') AS n, number FROM numbers(1000000)`;
    const drain = async () => {
      for await (const _ of engine.stream(late));
    };
    await expect(drain()).rejects.toThrow(/^ClickHouse: too late$/);
    await expect(engine.query(sql`SELECT throwIf(materialize(1)) AS stale`)).rejects.toThrow();
    expect(await engine.query(sql`SELECT 'a' AS fresh`)).toEqual([{ fresh: 'a' }]);
  });

  test('works on after a reader leaves a stream early', async () => {
    const { engine } = await openWorkspace(store);
    for await (const _ of engine.stream(sql`SELECT number FROM numbers(500000)`)) break;
    expect(await engine.query(sql`SELECT 1 AS n`)).toEqual([{ n: 1 }]);
  });

  test('says what to do about a memory limit', async () => {
    const { engine } = await openWorkspace(store, { memoryLimit: 16 << 20 });
    await expect(engine.query(sql`SELECT length(groupArray(number)) FROM numbers(50000000)`)).rejects.toThrow(
      /limit of 16 MiB\. Raise --memory-limit/,
    );
  });

  test('stops a statement when cancelled, and still clears its staging tables', async () => {
    const stop = new AbortController();
    const { workspace, engine, other, tables } = await openWorkspace(store, { signal: stop.signal });
    await workspace.stage('a', sql`SELECT 1 AS n`);
    const outcome = engine.execute(ENDLESS).catch((error) => error);
    await expect.poll(() => other.query(RUNNING), { timeout: 60_000 }).toEqual([{ n: 1 }]);
    stop.abort();
    expect(await outcome).toBeInstanceOf(Error);
    await expect.poll(() => other.query(RUNNING), { timeout: 60_000 }).toEqual([{ n: 0 }]);
    await expect(engine.query(sql`SELECT 1`)).rejects.toThrow('cancelled');
    await workspace.dispose();
    expect(await tables()).toEqual([]);
  });
});
