import fc from 'fast-check';
import { expect, test } from 'vitest';
import { list, literal, sql } from '../../src/sql/sql.js';
import { coerce } from '../../src/values/coerce.js';
import { convert } from '../../src/values/parsing/convert.js';
import { lines } from '../support/repo.js';
import { mapValues, openReader, outcomes } from './reader.js';

/** Cells, their type, and the values or the error that they give. Then the options and the separator. */
type Case = [string[], any, unknown[] | RegExp, object?, string?];

async function check(cases: Record<string, Case>) {
  const { column } = await openReader();
  expect(
    await outcomes(cases, ([cells, type, , options, delimiter]) => column(cells, type, options, delimiter)),
  ).toEqual(
    mapValues(cases, ([, , expected]) => (expected instanceof RegExp ? expect.stringMatching(expected) : expected)),
  );
}

test('numbers', () =>
  check({
    integers: [['7', '+7', '007', '-9223372036854775808'], 'int64', [7n, 7n, 7n, -(2n ** 63n)]],
    'as floats': [
      ['7.0', '1e+05', '1.2E+03', '9007199254740993.0', '-0.0'],
      'int64',
      [7n, 100000n, 1200n, 9007199254740993n, 0n],
    ],
    nulls: [['', 'NA', 'n/a', 'NULL', '\\N', 'None', 'NaN', '#N/A', '<NA>', '1'], 'int32', [...Array(9).fill(null), 1]],
    specials: [
      ['NaN', 'inf', '-Infinity', 'NA', '1e-7', '.5', '5.'],
      'float64',
      [NaN, Infinity, -Infinity, null, 1e-7, 0.5, 5],
    ],
    grouped: [
      ['1,234.5', '1,234', '12,34,567.25', "1'000.5", '\u22123'],
      'float64',
      [1234.5, 1234, 1234567.25, 1000.5, -3],
    ],
    commas: [
      ['1,5', '1.234', '1.234,25', '1\u202f234,5', '1,5E+03', ' 2 '],
      'float64',
      [1.5, 1234, 1234.25, 1234.5, 1500, 2],
    ],
    'three decimals': [['1.234', '12.500'], 'float64', [1.234, 12.5]],
    'three decimals among semicolons': [['1.234', '0.125'], 'float64', [1.234, 0.125], {}, ';'],
    'perhaps thousands': [['7', '1.000'], 'int32', /--decimal/, {}, '\t'],
    'integers with three decimals': [['7.000', '1.000'], 'int32', [7, 1]],
    'grouped integers': [['1,234', '7'], 'int32', [1234, 7]],
    'in doubt': [['5', '1,234'], 'float64', /^f.csv:3 column "v": "1,234" could be 1.234 or 1234.*--decimal/],
    'in doubt among semicolons': [['1.234'], 'float64', /--decimal/, {}, ';'],
    settled: [['1,234', '1.234'], 'float64', [1.234, 1234], { decimal: 'comma' }],
    'settled the other way': [['1,234', '1.234'], 'float64', [1234, 1.234], { decimal: 'point' }, ';'],
    'both marks': [['1.5', '2.5', '3,5'], 'float64', /^f.csv:4 .*"3,5".*decimal point/],
    'bad groups': [['1.5', '1,23.5'], 'float64', /"1,23.5"/],
    fraction: [['7', '7.5'], 'int64', /^f.csv:3 column "v": "7.5" is not a valid int64/],
    'tiny fraction': [['7.00000000000000000001'], 'int64', /not a valid/],
    'past int32': [['2147483647', '2147483648'], 'int32', /^f.csv:3 .*"2147483648"/],
    'past int64': [['9223372036854775808'], 'int64', /not a valid/],
    'far past int64': [['1e99', `${'9'.repeat(30)}e19`], 'int64', /^f.csv:2 .*not a valid/],
    'cut by a spreadsheet': [['1.23457E+15'], 'int64', /six digits/],
    'cut shorter': [['1.23E+11'], 'int64', /six digits/],
    'past float32': [['1e39'], 'float32', /not a valid float32/],
    'past float64': [['1e999'], 'float64', /not a valid float64/],
    words: [['1', '12abc'], 'float64', /^f.csv:3 column "v": "12abc"/],
    bools: [['true', 'FALSE', 'T', 'no', '1', '0.0', 'NA'], 'bool', [true, false, true, false, true, false, null]],
    'not a bool': [['2'], 'bool', /not a valid bool/],
    'a required key': [['1', 'NA'], { type: 'int64', required: true, key: true }, /^f.csv:3 column "v" is empty/],
  }));

const T = '2025-02-13T21:05:00.000000Z';
const D = '2025-02-13T00:00:00.000000Z';
const DOWN = { type: 'timestamp', rounding: 'down' };
const BERLIN = { timezone: 'Europe/Berlin' };
const all = (cells: string[], value = T, options = {}): Case => [cells, 'timestamp', cells.map(() => value), options];
const refused = (cell: string, type = 'timestamp'): Case => [['2025-02-13', cell], type, /^f.csv:3 .*is not a valid/];

test('times', () =>
  check({
    iso: all(['2025-02-13T21:05:00Z', '2025-02-13 21:05:00', '2025-02-14T02:35:00+05:30', '2025-02-13 21:05:00.000']),
    'looser iso': all([
      '2025-02-13 21:05',
      '2025-02-13 22:05:00+01',
      '2025-02-13 16:05:00 -0500',
      '2025/2/13 9:05 pm',
      '2025-02-13 21:05:00 UTC',
    ]),
    compact: all(['20250213T210500Z', '20250213210500', '202502132105']),
    'compact hours': all(['2025021321'], T.replace(':05', ':00')),
    'compact milliseconds': all(['20250213210500000']),
    'seconds that look compact': all(['2025021321', '2000000000', '2000000001'], expect.stringMatching(/^203[34]/)),
    "PostgreSQL's ends of time": [
      ['-infinity', 'infinity'],
      'timestamp',
      ['0001-01-01T00:00:00.000000Z', '9999-12-31T23:59:59.999999Z'],
      BERLIN,
    ],
    'compact dates': all(['20250213'], D),
    US: all(['2/13/2025 9:05 PM', '02/13/2025 21:05:00', '2/13/25 9:05:00\u202fp.m.']),
    European: all(['13.02.2025 21:05', '13/2/2025, 21:05:00', '13-02-2025 21.05.00']),
    'day and name': all([
      '13 Feb 2025 21:05',
      '13-FEB-25 9:05 PM',
      'Thu, 13 Feb 2025 21:05:00 GMT',
      '13FEB2025:21:05:00',
    ]),
    'name and day': all(['Feb 13, 2025 9:05 PM', 'Thursday, February 13th 2025 at 21:05']),
    noon: [
      ['2025-02-13 12:00 AM', '2025-02-13 12:00 PM', '2025-02-12 24:00'],
      'timestamp',
      [D, D.replace('T00', 'T12'), D],
    ],
    seconds: all(['1739480700', '1739480700.0', '1.7394807e9']),
    milliseconds: all(['1739480700000']),
    microseconds: all(['1739480700000000']),
    nanoseconds: all(['1739480700000000000', '1739480699999999001']),
    'before 1970': [
      ['-1000000000.25', '0'],
      'timestamp',
      ['1938-04-24T22:13:19.750000Z', '1970-01-01T00:00:00.000000Z'],
    ],
    'an open end in milliseconds': all(['253402214400000'], '9999-12-31T00:00:00.000000Z'),
    'mixed units': [['1739480700000', '1739480700000', '1739480700'], 'timestamp', /^f.csv:4 .*milliseconds/],
    'mixed the other way': [['1739480700', '1739480700', '1739480700000'], 'timestamp', /^f.csv:4 .*seconds/],
    'a serial among seconds': [['1739480700', '45000'], 'timestamp', /^f.csv:3 .*"45000".*seconds since 1970/],
    'a date among milliseconds': [['1739480700000', '1739480700000', '20250331'], 'timestamp', /^f.csv:4 .*"20250331"/],
    'old seconds among milliseconds': [['1739480700000', '1739480700000', '900000000'], 'timestamp', /^f.csv:4 /],
    'a serial beside a mark of 1900': [
      ['1739480700', '-2208988800', '45000'],
      'timestamp',
      /^f.csv:4 .*within three years/,
    ],
    "pandas' NaT as an integer": [['1739480700000000000', '-9223372036854775808'], 'timestamp', /^f.csv:3 /],
    'never set': [['1739480700', '0'], 'timestamp', [T, '1970-01-01T00:00:00.000000Z']],
    'a column that reaches back to 1970': [
      ['1739480700', '45000', '473385600'],
      'timestamp',
      [T, '1970-01-01T12:30:00.000000Z', '1985-01-01T00:00:00.000000Z'],
    ],
    serial: [['45701.5'], 'timestamp', /serial number/],
    'one order for a column': [['01/02/2025', '13/02/2025'], 'date', ['2025-02-01', '2025-02-13']],
    'no order shown': [['01/01/2025', '01/02/2025'], 'date', /^f.csv:3 .*--date-order/],
    'no order needed': [['01/01/2025'], 'date', ['2025-01-01']],
    'a short year': [['13/02/25'], 'date', /--date-order/],
    'an order given': [['01/02/2025'], 'date', ['2025-01-02'], { dateOrder: 'mdy' }],
    'an order belied': [['13/02/2025'], 'date', /not a valid date/, { dateOrder: 'mdy' }],
    'both orders': [['13/02/2025', '02/13/2025'], 'date', /^f.csv:2 .*day first.*f.csv:3/],
    'two formats': [['2025-02-13', '2025-02-14', '15/02/2025'], 'timestamp', /^f.csv:4 .*one format/],
    '30 February': refused('2025-02-30'),
    'hour 25': refused('2025-02-13 25:00:00'),
    'minute 61': refused('2025-02-13 10:61:00'),
    'month 0': refused('2025-00-13'),
    zeros: refused('0000-00-00 00:00:00'),
    '13 PM': refused('2025-02-13 13:00 PM'),
    'a zone by letters': refused('2025-02-13 10:00 CST'),
    'a date with a time': refused('2025-02-13 10:00:00', 'date'),
    'a date out of range': refused('9999-12-31', 'date'),
    dates: [
      ['2025-02-13 00:00:00', '1900-01-01', '2299-12-31', 'NaT'],
      'date',
      ['2025-02-13', '1900-01-01', '2299-12-31', null],
      BERLIN,
    ],
    'far times': [
      ['0001-01-01', '9999-12-31 23:59:59.9999999'],
      'timestamp',
      ['0001-01-01T00:00:00.000000Z', '9999-12-31T23:59:59.999999Z'],
    ],
    'rounded up': all(['2025-02-13 21:04:59.999999001', '2025-02-13 21:05:00.000000000']),
    'rounded down': [['2025-02-13 21:05:00.000000999'], DOWN, [T]],
    'epoch rounded down': [['1739480700000000999'], DOWN, [T]],
    local: all(['2025-02-13 22:05:00', '2025-02-13T21:05:00Z'], T, BERLIN),
    'a local date': all(['2025-02-13'], '2025-02-12T23:00:00.000000Z', BERLIN),
    'a local open end': all(['9999-12-31'], expect.stringMatching(/^9999-12-3/), { timezone: 'America/New_York' }),
    skipped: all(['2025-03-30 02:30:00'], '2025-03-30T01:30:00.000000Z', BERLIN),
    'repeated, for a feature': all(['2025-10-26 02:30:00'], '2025-10-26T01:30:00.000000Z', BERLIN),
    'repeated, for an entity row': [['26.10.2025 02:30'], DOWN, ['2025-10-26T00:30:00.000000Z'], BERLIN],
    'a repeated midnight': all(['2025-11-02'], '2025-11-02T04:00:00.000000Z', { timezone: 'America/Havana' }),
    'no such zone': [['2025-02-13'], 'timestamp', /unknown time zone/, { timezone: 'Mars/Base' }],
  }));

test('lists', () =>
  check({
    numbers: [
      ['[1, 2.5]', '[1 2.]', '{1,NULL}', '[]', '', '[nan]'],
      'array<float64>',
      [[1, 2.5], [1, 2], [1, null], [], null, [NaN]],
    ],
    strings: [
      ['["a,b", "c\\"d", null, "null"]', `['x', "it's"]`, '{a,b}'],
      'array<string>',
      [
        ['a,b', 'c"d', null, 'null'],
        ['x', "it's"],
        ['a', 'b'],
      ],
    ],
    times: [['["2025-02-13T21:05:00Z"]'], 'array<timestamp>', [[T]]],
    'a bad item': [['[1]', '[1, 2.5]'], 'array<int32>', /^f.csv:3 .*"\[1, 2.5\]"/],
    'no brackets': [['1,2'], 'array<int32>', /not a valid/],
    shortened: [['[1 2 ... 9]'], 'array<int32>', /not a valid/],
  }));

test('a column that passes through is a number only when all of it is', () =>
  check({
    integers: [['1', '', 'NA', '-9223372036854775808'], 'pass', [1n, null, null, -(2n ** 63n)]],
    floats: [['1', '2.5', '1e-05'], 'pass', [1, 2.5, 1e-5]],
    zeros: [['007', '1'], 'pass', ['007', '1']],
    'too long': [['12345678901234567890', '1'], 'pass', ['12345678901234567890', '1']],
    'long among floats': [['9007199254740993', '1.5'], 'pass', ['9007199254740993', '1.5']],
    'exact among floats': [['1739480700000000', '100000000000000000000', '1.5'], 'pass', [1739480700000000, 1e20, 1.5]],
    round: [['1739480700000000', '9007199254740993'], 'pass', [1739480700000000n, 9007199254740993n]],
    'printed floats': [
      [
        '0.30000000000000004',
        '0.10000000000000001',
        '1.000000000000000056e-01',
        '0.000012345678901234568',
        '-2.500000000000000000',
        '1200000000000000.0',
      ],
      'pass',
      [0.1 + 0.2, 0.1, 0.1, 0.000012345678901234568, -2.5, 1.2e15],
    ],
    'floats whose last digit is off': [
      ['1.3700000000000001065', '2078249415859834000.0'],
      'pass',
      [1.37, 2078249415859834000],
    ],
    'infinity among floats': [['0.5', 'inf', '-Inf'], 'pass', [0.5, Infinity, -Infinity]],
    'infinity among integers': [['5', 'inf'], 'pass', ['5', 'inf']],
    'too small for a float': [['1e-400', '0e0'], 'pass', ['1e-400', '0e0']],
    'a long decimal': [['1.5', '0.123456789012345678901'], 'pass', ['1.5', '0.123456789012345678901']],
    'eighteen decimals': [['0.123456789012345678'], 'pass', ['0.123456789012345678']],
    'seventeen decimals': [['0.12345678901234567'], 'pass', ['0.12345678901234567']],
    'a long integer with an exponent': [['9007199254740993e0'], 'pass', ['9007199254740993e0']],
    'a long decimal with an exponent': [['1.23456789012345678e-1'], 'pass', ['1.23456789012345678e-1']],
    'floats with exponents': [['1.7976931348623157e308', '3.3e-200'], 'pass', [Number.MAX_VALUE, 3.3e-200]],
    'cents that a float would change': [['90071992547409.93'], 'pass', ['90071992547409.93']],
    'a long integer with a point': [['9007199254740993.0'], 'pass', ['9007199254740993.0']],
    words: [['NA', 'true', '2025-01-01', '+1', '1,5', ''], 'pass', ['NA', 'true', '2025-01-01', '+1', '1,5', null]],
    'only NA': [['NA'], 'pass', ['NA']],
    'perhaps grouped': [['1.234', '7'], 'pass', ['1.234', '7'], {}, ';'],
  }));

test('the decimal mark found in one column applies to the others', async () => {
  const { file } = await openReader();
  expect(await file(lines('a;b', '1.234;0,5'), { a: 'int32', b: 'float64' })).toEqual([{ a: 1234, b: 0.5 }]);
  const floats = { a: 'float64', b: 'float64' } as const;
  expect(await file(lines('a,b', '"1,234",0.5'), floats)).toEqual([{ a: 1234, b: 0.5 }]);
  expect(await file(lines('a\tb', '1.000\t0,5'), { a: 'pass', b: 'float64' })).toEqual([{ a: '1.000', b: 0.5 }]);
  expect(await file(lines('a\tb', '1.250\t0.5'), { a: 'pass', b: 'float64' })).toEqual([{ a: 1.25, b: 0.5 }]);
  await expect(file(lines('a,b', '1.234,"0,5"'), floats)).rejects.toThrow(/--decimal/);
});

test('what a sample shows never overrules the rest of the file', async () => {
  const { column } = await openReader();
  const many = (cell: string) => Array(6000).fill(cell);
  const ends = async (values: Promise<unknown[]>) => [(await values)[0], (await values).at(-1)];
  expect(await ends(column([...many('1.234'), '1,5'], 'float64'))).toEqual([1234, 1.5]);
  expect(await ends(column([...many('01/02/2025'), '01/13/2025'], 'date'))).toEqual(['2025-01-02', '2025-01-13']);
  await expect(column([...many('01/01/2025'), '01/02/2025'], 'date')).rejects.toThrow(/--date-order/);
  await expect(column([...many('5'), '1.234'], 'float64', {}, ';')).rejects.toThrow(/--decimal/);
});

test('JSON and rows in memory keep their kinds', async () => {
  const { file, read } = await openReader();
  const json = lines(
    '{"i":9007199254740993,"f":1.0,"s":"7","b":true,"l":[1,null],"m":["a"],"o":{"k":1},"e":""}',
    '{"i":null,"f":NaN,"s":"8","l":null,"m":[],"late":-1}',
  );
  expect(await file(json)).toEqual([
    { i: 9007199254740993n, f: 1, s: '7', b: true, l: [1n, null], m: ['a'], o: '{"k":1}', e: '', late: null },
    { i: null, f: NaN, s: '8', b: null, l: null, m: [], o: null, e: null, late: -1n },
  ]);
  expect(await file(lines('{"o":{"k":1}}', '{"o":{"k":2}}'))).toEqual([{ o: '{"k":1}' }, { o: '{"k":2}' }]);
  const rows = [
    { i: 2n ** 62n + 1n, f: -0, l: [0.5, NaN], t: new Date(T), s: 'a\t\\N\n' },
    { i: null, f: -Infinity, l: null, t: null, s: '\\N' },
  ];
  const expected = [{ ...rows[0], t: T }, rows[1]];
  expect(await read(rows as any, undefined, BERLIN)).toEqual(expected);
  const types = { i: 'int64', f: 'float64', l: 'array<float64>', t: 'timestamp', s: 'string' } as const;
  expect(await read(rows as any, types, { decimal: 'comma' })).toEqual(expected);
  await expect(read([{ i: 1 }, { i: 2 ** 60 }], { i: 'int64' })).rejects.toThrow(/^the given rows:2 .*rounded/);
});

test('a JSON list that no type holds as it is passes through as text', async () => {
  const { file } = await openReader();
  const lists = ['["x",1]', '["x",{"k":1}]', '[true,2]', '[9999999999999999999]', '[1.5,9007199254740993]', '[1e999]'];
  const [row] = await file(`{${lists.map((json, index) => `"c${index}":${json}`)},"f":[1,2.0],"b":[true,null]}`);
  expect(Object.values(row)).toEqual([...lists, [1, 2], [true, null]]);
});

const pad = (value: number, width = 2) => String(value).padStart(width, '0');
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

test('random instants come back from every format', async () => {
  const { column } = await openReader();
  const seconds = fc.sample(fc.integer({ min: -2e9, max: 4e9 }), { seed: 8, numRuns: 300 }).concat(1739480700);
  const times = seconds.map((count, index) => new Date((count + index * 86_461) * 1000));
  const formats: Record<string, (time: Date, index: number) => string> = {
    offset: (time, index) => {
      const minutes = ((index % 100) - 48) * 15;
      const local = new Date(time.getTime() + minutes * 60_000).toISOString().slice(0, 19);
      return `${local}${minutes < 0 ? '-' : '+'}${pad(Math.floor(Math.abs(minutes) / 60))}:${pad(Math.abs(minutes) % 60)}`;
    },
    US: (time) => time.toLocaleString('en-US', { timeZone: 'UTC' }),
    British: (time) => time.toLocaleString('en-GB', { timeZone: 'UTC' }),
    German: (time) => time.toLocaleString('de-DE', { timeZone: 'UTC' }),
    mail: (time) => time.toUTCString(),
    named: (time) =>
      `${MONTHS[time.getUTCMonth()]} ${time.getUTCDate()}, ${time.getUTCFullYear()} ${time.toISOString().slice(11, 19)}`,
    seconds: (time) => String(time.getTime() / 1000),
  };
  const expected = times.map((time) => time.toISOString().replace('Z', '000Z'));
  expect(await outcomes(formats, (format) => column(times.map(format), 'timestamp'))).toEqual(
    mapValues(formats, () => expected),
  );
});

test('random text is read as a number or an ISO time only when JavaScript agrees', async () => {
  const { project } = await openReader();
  const sample = <T>(values: fc.Arbitrary<T>) => fc.sample(values, { seed: 8, numRuns: 3000 });
  const read = async (texts: string[], type: any, spelling: object) => {
    const value = convert(sql`text`, 'String', type, { rounding: 'down', ...spelling })!;
    const rows = await project.engine.query(
      sql`SELECT ${value} AS v FROM (SELECT arrayJoin([${list(texts.map(literal))}]) AS text)`,
    );
    return rows.map(({ v }, index) => [texts[index], v]);
  };
  const numbers = sample(fc.string({ unit: fc.constantFrom(...'0011259.e+-'), maxLength: 7 }));
  const float = (text: string) => (/\d/.test(text) && Number.isFinite(Number(text)) ? Number(text) : null);
  expect(await read(numbers, 'float64', { number: 'plain' })).toEqual(numbers.map((text) => [text, float(text)]));
  for (const number of ['plain', 'point']) {
    const taken = (await read(numbers, 'int32', { number })).filter(([, value]) => value !== null);
    expect(taken.length).toBeGreaterThan(500);
    expect(taken).toEqual(taken.map(([text]) => [text, Number(text) + 0]));
  }
  const parts = fc.tuple(fc.integer({ min: 1000, max: 2999 }), ...[13, 32, 23, 60, 60].map((max) => fc.nat(max)));
  const times = sample(parts).map(([year, ...rest], index) => {
    const [month, day, ...clock] = rest.map((part) => pad(part));
    return `${year}-${month}-${day}T${clock.join(':')}${['Z', '.25+05:30', '.000001-11:00'][index % 3]}`;
  });
  const expected = times.map((text) => [text, coerce(text, 'timestamp') ?? null]);
  for (const time of ['iso', 'ymd']) expect(await read(times, 'timestamp', { time })).toEqual(expected);
});

test('every quarter hour around a clock change lands on the safe side', async () => {
  const { column } = await openReader();
  const changes = { 'America/New_York': ['03-09', '11-02'], 'Australia/Lord_Howe': ['04-05', '10-04'] };
  for (const [timezone, days] of Object.entries(changes)) {
    const instants = days.flatMap((day) =>
      Array.from({ length: 96 }, (_, step) => Date.parse(`2025-${day}T00:00Z`) + step * 900_000),
    );
    const shown = instants.map((instant) => new Date(instant).toLocaleString('sv-SE', { timeZone: timezone }));
    const iso = (index: number) => new Date(instants[index]!).toISOString().replace('Z', '000Z');
    expect(await column(shown, 'timestamp', { timezone })).toEqual(shown.map((text) => iso(shown.lastIndexOf(text))));
    expect(await column(shown, DOWN, { timezone })).toEqual(shown.map((text) => iso(shown.indexOf(text))));
  }
});
