import { mkdirSync } from 'node:fs';
import * as arrow from 'apache-arrow';
import { expect, test } from 'vitest';
import { lines } from '../support/repo.js';
import { duck, openReader } from './reader.js';

const arrowFile = (columns: Record<string, arrow.Vector>) =>
  Buffer.from(arrow.tableToIPC(new arrow.Table(columns), 'file'));

test('a struct of a Parquet file is read whole and by field', async () => {
  const { read, path } = await openReader();
  const first = `{'n': 9007199254740993, 'eth': 0.123456789012345678::decimal(38,18), 'at': timestamp '2025-01-01 10:00:00',
    'tags': null::int[], 'in': {'a.b': 1.0::double, 'clock': time '01:02:03'}}`;
  await duck(
    `COPY (SELECT * FROM (VALUES (${first}, map {'k': 'v'}, 'own'), (null, null, null)) AS rows(s, m, "s.eth")) TO '${path('f.parquet')}'`,
  );
  const columns = {
    s: 'json',
    m: 'json',
    's.n': 'int64',
    's.eth': 'string',
    's.at': 'timestamp',
    's.tags': 'array<int32>',
    's.in.a.b': 'float64',
    's.in.clock': 'string',
    'm.k': 'string',
    'm.other': 'string',
  } as const;
  const [row, empty] = await read('f.parquet', columns, { timezone: 'Europe/Berlin' });
  expect(Object.values(row)).toEqual([
    '{"n":9007199254740993,"eth":0.123456789012345678,"at":"2025-01-01T10:00:00.000000Z","tags":null,"in":{"a.b":1.0,"clock":"01:02:03.000000"}}',
    '{"k":"v"}',
    9007199254740993n,
    'own',
    '2025-01-01T09:00:00.000000Z',
    null,
    1,
    '01:02:03.000000',
    'v',
    null,
  ]);
  expect(new Set(Object.values(empty))).toEqual(new Set([null]));
  await expect(read('f.parquet', { 's.typo': 'string' })).rejects.toThrow('has no column "s.typo"');
});

test('an Arrow file tells a null struct from a struct of nulls, and may have a dictionary of numbers', async () => {
  const { file } = await openReader();
  const struct = new arrow.Struct([new arrow.Field('city', new arrow.Utf8(), true)]);
  const content = arrowFile({
    s: arrow.vectorFromArray([{ city: 'Oslo' }, null, { city: null }], struct),
    's.zip': arrow.vectorFromArray(['a', 'b', 'c'], new arrow.Utf8()),
    id: arrow.vectorFromArray([7, 8, 7], new arrow.Dictionary(new arrow.Int32(), new arrow.Int8())),
  });
  const rows = await file(content, { s: 'json', 's.city': 'string', id: 'int64' }, {}, 'f.arrow');
  expect(rows.map(Object.values)).toEqual([
    ['{"city":"Oslo"}', 'Oslo', 7n],
    [null, null, 8n],
    ['{"city":null}', null, 7n],
  ]);
  const [both] = await file(content, { s: 'json', 's.zip': 'string' }, {}, 'f.arrow');
  expect(both).toEqual({ s: '{"city":"Oslo"}', 's.zip': 'a' });
  expect((await file(content, { id: 'pass' }, {}, 'f.arrow')).map(({ id }) => id)).toEqual([7, 8, 7]);
});

test('a field is read from JSON text, which must be JSON', async () => {
  const { file, warnings } = await openReader();
  const csv = lines('id,a', '1,"{""x"": 1.234, ""l"": [1, 2], ""s"": ""NA""}"', '2,', '3,[1]');
  const rows = await file(csv, {
    id: 'int32',
    'a.x': 'float64',
    'a.l': 'array<int32>',
    'a.s': 'json',
    'a.y': 'string',
  });
  expect(rows.map(Object.values)).toEqual([
    [1, 1.234, [1, 2], '"NA"', null],
    ...[2, 3].map((id) => [id, null, null, null, null]),
  ]);
  expect(warnings).toEqual([expect.stringContaining('has a value at "a.y"')]);
  await expect(file(`${csv}4,Oslo\n`, { 'a.x': 'float64' })).rejects.toThrow('f.csv:5 column "a": "Oslo" is not JSON');
  await expect(file(`${csv}4,{'x': 1}\n`, { a: 'json' })).rejects.toThrow(/f.csv:5 .* is not a valid json/);
});

test('binary data is bytes, and never a string', async () => {
  const { read, path } = await openReader();
  await duck(
    `COPY (SELECT '\\xff\\x00'::blob AS b, [b] AS l, 'ab'::blob AS plain, 'ab' AS hex, {'b': b} AS s) TO '${path('f.parquet')}'`,
  );
  const columns = { b: 'bytes', l: 'array<bytes>', plain: 'bytes', hex: 'bytes', 's.b': 'bytes' } as const;
  expect(Object.values((await read('f.parquet', columns))[0])).toEqual(['ff00', ['ff00'], '6162', 'ab', 'ff00']);
  expect(await read('f.parquet', { l: 'pass' })).toEqual([{ l: ['ff00'] }]);
  for (const wrong of [{ b: 'string' }, { l: 'array<string>' }, { 's.b': 'string' }] as const)
    await expect(read('f.parquet', wrong as any)).rejects.toThrow('declare the type bytes');
  await expect(read('f.parquet', { s: 'pass' })).rejects.toThrow('has binary data nested in it');
  await expect(read([{ b: Buffer.of(255) }] as any, { b: 'string' })).rejects.toThrow('Declare it as bytes');
});

test('durations are nanoseconds, whatever the unit of each file', async () => {
  const { read, put, path, warnings } = await openReader();
  const durations = (count: bigint, type: arrow.Duration) => ({
    v: arrow.makeVector(arrow.makeData({ type, length: 1, data: BigInt64Array.of(count) })),
  });
  put({ 'd/1.arrow': arrowFile(durations(90n, new arrow.DurationSecond())) });
  // A Parquet file has the unit only in the Arrow schema that its writer saved.
  for (const [count, type] of [
    [90_000n, new arrow.DurationMillisecond()],
    [90_000_000n, new arrow.DurationMicrosecond()],
  ] as const) {
    const schema = Buffer.from(arrow.tableToIPC(new arrow.Table(durations(count, type)), 'stream')).toString('base64');
    await duck(
      `COPY (SELECT ${count}::bigint AS v) TO '${path(`d/${count}.parquet`)}' (KV_METADATA {'ARROW:schema': '${schema}'})`,
    );
  }
  for (const v of ['int64', 'pass'] as const)
    expect(await read('d', { v })).toEqual(Array(3).fill({ v: 90_000_000_000n }));
  expect(warnings[0]).toContain('read as nanoseconds');
});

test('a struct does not pass through from files whose durations in it have different units', async () => {
  const { read, path } = await openReader();
  mkdirSync(path('d'));
  const save = (file: string, count: bigint, type: arrow.Duration) => {
    const wait = arrow.makeData({ type, length: 1, data: BigInt64Array.of(count) });
    const struct = new arrow.Struct([new arrow.Field('wait', type, true)]);
    const table = new arrow.Table({
      s: arrow.makeVector(arrow.makeData({ type: struct, length: 1, children: [wait] })),
    });
    const schema = Buffer.from(arrow.tableToIPC(table, 'stream')).toString('base64');
    return duck(
      `COPY (SELECT {'wait': ${count}::bigint} AS s) TO '${path(file)}' (KV_METADATA {'ARROW:schema': '${schema}'})`,
    );
  };
  await save('d/1.parquet', 90n, new arrow.DurationSecond());
  await save('d/2.parquet', 90_000n, new arrow.DurationMillisecond());
  await expect(read('d', { s: 'pass' })).rejects.toThrow('disagree on the unit of a duration inside "s"');
  expect(await read('d', { 's.wait': 'int64' })).toEqual(Array(2).fill({ 's.wait': 90_000_000_000n }));
});

test('decimals and lists of times of day pass through as they are', async () => {
  const { read, path } = await openReader();
  await duck(
    `COPY (SELECT 0.123456789012345678::decimal(38,18) AS long, 1.5::decimal(38,18) AS short, [time '01:02:03'] AS clocks) TO '${path('f.parquet')}'`,
  );
  expect(await read('f.parquet')).toEqual([{ long: '0.123456789012345678', short: 1.5, clocks: ['01:02:03.000000'] }]);
});

test('entity times that lose digits below a microsecond are warned of', async () => {
  const { column, read, path, warnings } = await openReader();
  const down = { type: 'timestamp', rounding: 'down' };
  await column(['2025-03-01T10:00:00.000001000Z'], down);
  expect(warnings).toEqual([]);
  await column(['2025-03-01T10:00:00Z', '2025-03-01T10:00:00.000000001Z'], down);
  await column(['1740823200000000001'], down);
  await duck(`COPY (SELECT '2025-03-01 10:00:00.000000001'::timestamp_ns AS v) TO '${path('f.parquet')}'`);
  await read('f.parquet', { v: down });
  expect(warnings).toEqual(Array(3).fill(expect.stringContaining('finer than a microsecond')));
});

test('a JSON row just over the limit is refused', async () => {
  const { file } = await openReader();
  const content = lines('{"v":"a"}', `{"v":"${'a'.repeat(16 << 20)}"}`);
  await expect(file(content, { v: 'string' }, {}, 'f.jsonl')).rejects.toThrow(
    'f.jsonl:2 starts a row longer than 16 MiB',
  );
});
