import { mkdirSync, readFileSync } from 'node:fs';
import * as arrow from 'apache-arrow';
import { expect, test } from 'vitest';
import { withWorkspace } from '../../src/engine/workspace.js';
import { formatOfPath, writeRowsToFile } from '../../src/files/output.js';
import { fingerprintFiles, matchFiles } from '../../src/files/source-files.js';
import { literal, Sql } from '../../src/sql/sql.js';
import { lines } from '../support/repo.js';
import { int96File } from './int96.js';
import { duck, mapValues, openReader, outcomes } from './reader.js';

const BERLIN = { timezone: 'Europe/Berlin' };
const at = (clock: string) => `2025-01-01T${clock}Z`;

test("Parquet's types are read exactly, or refused", async () => {
  const { read, path } = await openReader();
  const cases: Record<string, [string, any, unknown, object?]> = {
    narrow: ['7::utinyint', 'int64', 7n],
    wide: ['3000000000::bigint', 'int32', /^f.parquet:1 column "v": "3000000000"/],
    unsigned: ['18446744073709551615::ubigint', 'int64', /not a valid/],
    'whole float': ['7.0::double', 'int64', 7n],
    'NaN in an integer': ["'nan'::double", 'int64', null],
    fraction: ['7.5::double', 'int32', /"7.5"/],
    'rounded key': ['1e17::double', 'int64', /rounded/],
    'float as a string key': ['7.0::double', 'string', '7'],
    'integer as a string key': ['7', 'string', '7'],
    'text as an integer key': ["'007'", 'int64', 7n],
    decimal: ['0.3::decimal(20,10)', 'float64', 0.3],
    'whole decimal': ['9007199254740993::decimal(38,2)', 'int64', 9007199254740993n],
    'decimal fraction': ['1.5::decimal(9,2)', 'int64', /not a valid/],
    'past float32': ['1e300::double', 'float32', /not a valid/],
    bool: ['1', 'bool', true],
    'not a bool': ['2', 'bool', /not a valid/],
    nothing: ['NULL', 'float64', null],
    nanoseconds: ["'2025-01-01 10:00:00.000000001'::timestamp_ns", 'timestamp', at('10:00:00.000001')],
    'nanoseconds down': [
      "'1969-12-31 23:59:59.999999999'::timestamp_ns",
      { type: 'timestamp', rounding: 'down' },
      '1969-12-31T23:59:59.999999Z',
    ],
    milliseconds: ["'2025-01-01 10:00:00.5'::timestamp_ms", 'timestamp', at('10:00:00.500000')],
    'no zone': ["'2025-01-01 10:00:00'::timestamp", 'timestamp', at('09:00:00.000000'), BERLIN],
    'no zone, and null': ['NULL::timestamp', 'timestamp', null, BERLIN],
    'with a zone': ["'2025-01-01 10:00:00+00'::timestamptz", 'timestamp', at('10:00:00.000000'), BERLIN],
    date: ["'2025-01-02'::date", 'timestamp', at('23:00:00.000000'), BERLIN],
    'null date': ['NULL::date', 'timestamp', null, BERLIN],
    'open end': ["'9999-12-31'::date", 'timestamp', '9999-12-31T00:00:00.000000Z'],
    'date out of range': ["'9999-12-31'::date", 'date', /"9999-12-31" is not a valid date/],
    'date passed': ["'1960-01-02'::date", 'pass', '1960-01-02'],
    'far date in a list': ["['9999-12-31'::date]", 'pass', /"v" has a date outside 1900 to 2299/],
    'far date passed': ["'9999-12-31'::date", 'pass', '9999-12-31'],
    'infinite date': ["'infinity'::date", 'timestamp', '9999-12-31T00:00:00.000000Z'],
    'earliest date': ["'-infinity'::date", 'timestamp', '0001-01-01T00:00:00.000000Z'],
    'empty list passed': ['[]', 'pass', []],
    'bytes passed': ["'\\xff\\x00'::blob", 'pass', 'ff00'],
    'text as bytes passed': ["'abc'::blob", 'pass', 'abc'],
    'midnight as a date': ["'2025-01-02'::timestamp_ns", 'date', '2025-01-02', BERLIN],
    'time as a date': ["'2025-01-02 01:00'::timestamp", 'date', /not a valid date/],
    epoch: ['1735725600000', 'timestamp', at('10:00:00.000000'), BERLIN],
    'epoch float': ['1735725600.25::double', 'timestamp', at('10:00:00.250000')],
    'date as a number': ['20250102', 'date', '2025-01-02'],
    'time as text': ["'13.01.2025'", 'date', '2025-01-13'],
    'time of day': ["'10:00'::time", 'timestamp', /no date/],
    'time of day passed': ["'10:00'::time", 'pass', '10:00:00.000000'],
    list: ['[1, NULL]', 'array<float64>', [1, null]],
    'list of dates': ["['2025-01-02'::date]", 'array<date>', ['2025-01-02']],
    'list item': ['[1.5::double]', 'array<int64>', /not a valid/],
    'list as a number': ['[1]', 'int64', /cannot be read as int64/],
    struct: ["{'a': 1}", 'pass', { a: 1 }],
  };
  const found = await outcomes(cases, async ([value, type, , options]) => {
    await duck(`COPY (SELECT ${value} AS v) TO '${path('f.parquet')}'`);
    return (await read('f.parquet', { v: type }, options))[0].v;
  });
  expect(found).toEqual(
    mapValues(cases, ([, , value]) => (value instanceof RegExp ? expect.stringMatching(value) : value)),
  );
});

test("Spark's INT96 times are instants, of any year", async () => {
  const { file } = await openReader();
  const content = int96File([
    ['2025-01-01', 1001n],
    ['9999-12-31', 0n],
    ['1960-01-02', 3600n * 10n ** 9n],
  ]);
  const read = async (how: any) => (await file(content, { v: how }, BERLIN, 'f.parquet')).map(({ v }) => v);
  const far = ['9999-12-31T00:00:00.000000Z', '1960-01-02T01:00:00.000000Z'];
  expect(await read('timestamp')).toEqual([at('00:00:00.000002'), ...far]);
  expect(await read({ type: 'timestamp', rounding: 'down' })).toEqual([at('00:00:00.000001'), ...far]);
  expect(await read('pass')).toEqual([at('00:00:00.000001'), ...far]);
});

const listAt = (row: number) => [null, [], [null], [row, null, 1]][row % 4];

test('null lists stay null in Parquet of many row groups, in order', async () => {
  const { read, path } = await openReader();
  const lists = 'CASE i % 4 WHEN 1 THEN [] WHEN 2 THEN [NULL] WHEN 3 THEN [i::int, NULL, 1] END';
  await duck(`COPY (SELECT i::int AS "a.b", ${lists} AS l, CASE WHEN i % 2 = 1 THEN [['x']] END AS deep, i AS __index_level_0__
    FROM range(10000) t(i)) TO '${path('f.parquet')}' (ROW_GROUP_SIZE 2048)`);
  const expected = Array.from({ length: 10_000 }, (_, row) => ({
    'a.b': row,
    l: listAt(row),
    deep: row % 2 ? [['x']] : null,
  }));
  expect(await read('f.parquet')).toEqual(expected);
  expect(await read('f.parquet', { l: 'array<float64>' })).toEqual(expected.map(({ l }) => ({ l })));
  await duck(`COPY (SELECT (9 - i)::int AS _row_number FROM range(3) t(i)) TO '${path('f.parquet')}'`);
  expect(await read('f.parquet')).toEqual([9, 8, 7].map((_row_number) => ({ _row_number })));
});

test('Arrow files and streams keep null lists and times without a zone', async () => {
  const { file } = await openReader();
  const batch = (rows: number[]) =>
    new arrow.Table({
      l: arrow.vectorFromArray(rows.map(listAt), new arrow.List(new arrow.Field('item', new arrow.Int32(), true))),
      t: arrow.vectorFromArray(
        rows.map(() => Date.parse(at('10:00:00'))),
        new arrow.TimestampMillisecond(),
      ),
      d: arrow.vectorFromArray(
        rows.map(() => new Date('2025-01-02')),
        new arrow.DateDay(),
      ),
    });
  const table = batch([0, 1, 2]).concat(batch([3, 4]));
  for (const kind of ['file', 'stream'] as const) {
    const rows = await file(
      Buffer.from(arrow.tableToIPC(table, kind)),
      { l: 'array<int32>', t: 'timestamp', d: 'date' },
      BERLIN,
      'f.arrow',
    );
    expect(rows).toEqual([0, 1, 2, 3, 4].map((row) => ({ l: listAt(row), t: at('09:00:00.000000'), d: '2025-01-02' })));
  }
});

test("Arrow's date64 keeps its year, and a time of day its digits", async () => {
  const { file } = await openReader();
  const days = ['1960-03-01', '9999-12-31'];
  const table = new arrow.Table({
    d: arrow.vectorFromArray(
      days.map((day) => new Date(day)),
      new arrow.DateMillisecond(),
    ),
    t: arrow.vectorFromArray([46_923, 5], new arrow.TimeSecond()),
  });
  for (const kind of ['file', 'stream'] as const) {
    expect(
      await file(Buffer.from(arrow.tableToIPC(table, kind)), { d: 'timestamp', t: 'pass' }, {}, 'f.arrow'),
    ).toEqual([
      { d: '1960-03-01T00:00:00.000000Z', t: '13:02:03' },
      { d: '9999-12-31T00:00:00.000000Z', t: '00:00:05' },
    ]);
  }
});

test('an index that pandas keeps in the metadata is a column, while it still fits the rows', async () => {
  const { read, path, file } = await openReader();
  const note = JSON.stringify({ index_columns: [{ kind: 'range', name: 'id', start: 100, stop: 94, step: -2 }] });
  const save = (rows: number) =>
    duck(`COPY (SELECT 7 AS n FROM range(${rows})) TO '${path('f.parquet')}' (KV_METADATA { pandas: '${note}' })`);
  const indexed = [100n, 98n, 96n].map((id) => ({ n: 7, id }));
  await save(3);
  expect(await read('f.parquet')).toEqual(indexed);
  await save(1);
  expect(await read('f.parquet')).toEqual([{ n: 7 }]);
  const table = arrow.tableFromArrays({ n: Int32Array.of(7, 7, 7) });
  table.schema.metadata.set('pandas', note);
  expect(await file(Buffer.from(arrow.tableToIPC(table, 'file')), undefined, {}, 'f.arrow')).toEqual(indexed);
});

test('a key that one JSON part never has is null there', async () => {
  const { read, put } = await openReader();
  put({ 't/part-0.json': '{"id":1,"a":"x"}\n', 't/part-1.json': '{"id":2,"b":0.5}\n' });
  const rows = [
    { id: 1n, a: 'x', b: null },
    { id: 2n, a: null, b: 0.5 },
  ];
  expect(await read('t')).toEqual(rows);
  expect(await read('t', { id: 'int64', a: 'string', b: 'float64' })).toEqual(rows);
});

test("a folder of Spark's parts is one table, with its partition columns", async () => {
  const { read, path, put, dir } = await openReader();
  mkdirSync(path('t/day=2025-01-02'), { recursive: true });
  put({ 't/_SUCCESS': '', 't/.part-9.crc': 'x', 't/day=__HIVE_DEFAULT_PARTITION__/part-0.parquet': '' });
  await duck(`COPY (SELECT 2::bigint AS n) TO '${path('t/day=2025-01-02/part-10.parquet')}';
    COPY (SELECT 1::int AS n) TO '${path('t/day=2025-01-02/part-9.parquet')}';
    COPY (SELECT 3 AS n) TO '${path('t/day=__HIVE_DEFAULT_PARTITION__/part-1.parquet')}'`);
  expect(await read('t', { n: 'int32', day: 'date' })).toEqual([
    { n: 1, day: '2025-01-02' },
    { n: 2, day: '2025-01-02' },
    { n: 3, day: null },
  ]);
  const fingerprint = () => fingerprintFiles([path('t/day=2025-01-02/part-9.parquet')]);
  const before = fingerprint();
  await duck(`COPY (SELECT 4 AS n) TO '${path('t/day=2025-01-02/part-9.parquet')}'`);
  expect(fingerprint()).not.toEqual(before);
  put({ 't/_delta_log/0.json': '{}', 'out [2]/_SUCCESS': '', 'out [2]/b10.csv': '', 'out [2]/b9.csv': '' });
  await expect(read('t')).rejects.toThrow(/Delta/);
  put({ 'export (1).csv': '' });
  expect(matchFiles(dir, 'export (*).csv')).toEqual(['export (1).csv']);
  expect(matchFiles(dir, 'out [2]/*')).toEqual(['out [2]/b9.csv', 'out [2]/b10.csv']);
});

test('a column that only some parts have is never dropped in silence', async () => {
  const { read, put, warnings } = await openReader();
  put({ 't/part-0.csv': 'id,a\n1,x\n', 't/part-1.csv': 'ID,a,weight\n2,y,0.5\n' });
  expect((await read('t')).map(({ weight }) => weight)).toEqual([null, 0.5]);
  expect(warnings).toEqual([expect.stringMatching(/^t.part-0.csv has no column "weight", so it is null/)]);
  await expect(read('t', { weight: 'float64' })).rejects.toThrow(/^t.part-0.csv has no column "weight"/);
  expect(await read('t', { id: 'int32' })).toEqual([{ id: 1 }, { id: 2 }]);
});

test('a damaged file is named', async () => {
  const { file, path } = await openReader();
  await duck(`COPY (FROM range(1000)) TO '${path('whole.parquet')}'`);
  const whole = readFileSync(path('whole.parquet'));
  const cases = {
    empty: '',
    text: 'a,b\n',
    cut: whole.subarray(0, 500),
    overwritten: Buffer.from(whole).fill(255, 4, 300),
  };
  expect(await outcomes(cases, (content) => file(content, undefined, {}, 'f.parquet'))).toEqual(
    mapValues(cases, () => expect.stringMatching(/^f.parquet (is empty|does not hold|cannot be read)/)),
  );
});

async function openWriter() {
  const reader = await openReader();
  const write = async (select: string, name: string, options = {}) => {
    await withWorkspace(reader.project, (workspace) =>
      writeRowsToFile(workspace, new Sql(select), reader.path(name), formatOfPath(name), options),
    );
    return reader.path(name);
  };
  return { ...reader, write };
}

const LISTS = (count: number) => `SELECT toInt32(number) AS n,
  CAST(if(n % 4 = 0, NULL, CAST([[], [NULL], [n, NULL, 1]][n % 4] AS Array(Nullable(Int32)))) AS Variant(Array(Nullable(Int32)))) AS l,
  CAST(if(n % 2 = 0, NULL, CAST((n, [n]) AS Tuple(size Int32, indices Array(Int32)))) AS Variant(Tuple(size Int32, indices Array(Int32)))) AS s
FROM numbers_mt(${count}) ORDER BY n`;
const expectedLists = (count: number) =>
  Array.from({ length: count }, (_, n) => ({ n, l: listAt(n), s: n % 2 ? { size: n, indices: [n] } : null }));

test('null lists are written as null lists, as other readers see them', async () => {
  const { write, read } = await openWriter();
  for (const count of [0, 9]) {
    const expected = expectedLists(count);
    expect(await duck(`FROM '${await write(LISTS(count), 'o.parquet')}'`)).toEqual(expected);
    await write(LISTS(count), 'o.arrow');
    await write(LISTS(count), 'o.csv');
    for (const name of ['o.parquet', 'o.arrow', 'o.csv']) {
      expect(await read(name, { l: 'array<int32>' })).toEqual(expected.map(({ l }) => ({ l })));
    }
  }
  const table = arrow.tableFromIPC(readFileSync(await write(LISTS(9), 'o.arrow')));
  expect(JSON.parse(JSON.stringify(table.toArray()))).toEqual(expectedLists(9));
  const [large] = await duck(`SELECT count(*)::int AS rows, bool_and(n = file_row_number AND (l IS NULL) = (n % 4 = 0)
    AND (s IS NULL) = (n % 2 = 0) AND (n % 4 < 3 OR l[1] = n AND s.size = n)) AS sound
    FROM read_parquet('${await write(LISTS(300_000), 'o.parquet')}', file_row_number = true)`);
  expect(large).toEqual({ rows: 300_000, sound: true });
});

const EVERY_TYPE = `SELECT toInt64(9007199254740993) AS i, toFloat32(0.1) AS f, nan AS x, true AS b, 'a/é' AS s,
  toDate32('1960-01-02') AS d, toDateTime64('2025-01-01 10:00:00', 6, 'UTC') AS t, CAST(NULL AS Nullable(Int32)) AS e`;

test('each format has natural types', async () => {
  const { write } = await openWriter();
  const text = async (name: string) => readFileSync(await write(EVERY_TYPE, name), 'utf8');
  const time = at('10:00:00.000000');
  expect(await text('o.jsonl')).toBe(
    `{"i":9007199254740993,"f":0.1,"x":null,"b":true,"s":"a/é","d":"1960-01-02","t":"${time}","e":null}\n`,
  );
  expect(await text('o.tsv')).toBe(
    lines('i\tf\tx\tb\ts\td\tt\te', `9007199254740993\t0.1\tnan\ttrue\ta/é\t1960-01-02\t${time}\t`),
  );
  const described = await duck(`DESCRIBE FROM '${await write(EVERY_TYPE, 'o.parquet')}'`);
  expect(described.map((row) => row.column_type).join()).toBe(
    'BIGINT,FLOAT,DOUBLE,BOOLEAN,VARCHAR,DATE,TIMESTAMP WITH TIME ZONE,INTEGER',
  );
});

test('text that a spreadsheet would run is made safe, unless that is turned off', async () => {
  const { write, read } = await openWriter();
  const cells = ['=1+1', '+A1', '-2+3', '@x', '\tx', ' =x', '-5', '+1.5e3', 'a=b', 'q"\n'];
  const select = `SELECT arrayJoin([${cells.map(literal)}]) AS \`=h\`, -1 AS n`;
  for (const name of ['o.csv', 'o.tsv']) {
    await write(select, name);
    expect(await read(name)).toEqual(cells.map((cell, index) => ({ "'=h": index < 6 ? `'${cell}` : cell, n: -1n })));
    await write(select, name, { escapeFormulas: false });
    expect(await read(name)).toEqual(cells.map((cell) => ({ '=h': cell, n: -1n })));
  }
});

test('other readers need no codec for Arrow, and get text for the types that only ClickHouse has', async () => {
  const { write } = await openWriter();
  const select = "SELECT toInt128(-5) AS wide, toIPv4('10.0.0.1') AS address";
  const rows = [{ wide: '-5', address: '10.0.0.1' }];
  expect(await duck(`FROM '${await write(select, 'o.parquet')}'`)).toEqual(rows);
  const bytes = readFileSync(await write(select, 'o.arrow'));
  expect(bytes.includes(Buffer.from('04224d18', 'hex'))).toBe(false);
  expect(
    arrow
      .tableFromIPC(bytes)
      .toArray()
      .map((row) => row.toJSON()),
  ).toEqual(rows);
});
