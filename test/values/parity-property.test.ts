import { expect, test } from 'vitest';
import { list, literal, sql } from '../../src/sql/sql.js';
import { Ambiguity, type CellOptions, cellReader } from '../../src/values/cell-reader.js';
import { coerce } from '../../src/values/coerce.js';
import { convert, isBlank, isBlankValue } from '../../src/values/parsing/convert.js';
import { EPOCH_UNITS } from '../../src/values/parsing/parse-epoch.js';
import type { ConvertOptions } from '../../src/values/parsing/source-value.js';
import type { ValueType } from '../../src/values/value-type.js';
import { type Random, seeded } from '../support/random.js';
import { openScratchEngine } from '../support/scratch-engine.js';

const words = (text: string) => text.split('|');
const digits = (random: Random, count: number) => Array.from({ length: count }, () => random.int(10)).join('');
const NULLS = words('|NA| n/a |NULL|None|nan|NaT|\\N|<NA>|nil|\tNA');

/** Now and then damages a text, so that near misses are compared too. */
function damaged(random: Random, text: string) {
  if (random.chance(0.8)) return text;
  const at = random.int(text.length + 1);
  return text.slice(0, at) + random.pick(words("| |\t|\v|\u00a0|.|,|-|0|9|e|'|:|x")) + text.slice(at + random.int(2));
}

function numberText(random: Random) {
  const { pick, int, chance } = random;
  if (chance(0.1))
    return pick(
      words(
        'inf|-Infinity|+inf|-nan|1e400|1e-400|9223372036854775807|9223372036854775808|-9223372036854775808|2147483648|1.23457E+15|9007199254740993.0|9.007199254740993e15|3.5e38|5e-324|-0|.|+',
      ),
    );
  const groups = Array.from({ length: int(3) }, () => digits(random, chance(0.9) ? 3 : 2));
  const whole = [digits(random, int(4)), ...groups].join(pick(words("||,|.| |'|\u202f")));
  const fraction = pick(['', '', '0', '000', digits(random, 3), digits(random, int(18))]);
  return (
    pick(words('|||-|+|\u2212| ')) +
    whole +
    (fraction && pick(words('.|.|,')) + fraction) +
    pick(words('|||||e3|E-2|e+12| '))
  );
}

function timeText(random: Random) {
  const { pick, int, chance } = random;
  const two = (bound: number) => String(int(bound)).padStart(chance(0.9) ? 2 : 1, '0');
  const [year, month, day] = [pick(words('2025|2024|1969|1900|1850|2299|2300|9999|0001|25|68|69')), two(14), two(33)];
  const name = pick(words('Mar|march|SEPT|Feb.|May|dec'));
  const date = pick([
    `${year}-${month}-${day}`,
    `${year}-${month}-${day}`,
    `${year}/${month}/${day}`,
    `${year}${month}${day}`,
    `${day}.${month}.${year}`,
    `${month}/${day}/${year}`,
    `Mon, ${day} ${name} ${year}`,
    `${name} ${day}th, ${year}`,
  ]);
  if (chance(0.3)) return chance(0.03) ? pick(words('infinity|-infinity')) : date;
  const clock = pick([
    `${two(25)}:${two(61)}`,
    `${two(24)}:${two(60)}:${two(61)}.${digits(random, 1 + int(9))}`,
    '00:00:00',
    '24:00',
    '12:00',
    '101500',
  ]);
  return date + pick(words('T|T| |, ')) + clock + pick(words('||||Z|Z| UTC|+05:30|-0800|+24| pm| a.m.| GMT+1'));
}

function epochText(random: Random) {
  const seconds = random.pick([`1${digits(random, 9)}`, digits(random, 1 + random.int(11)), '253402214400']);
  const finer = digits(random, 3 * random.int(4));
  return (
    random.pick(words('|||-')) + seconds + finer + random.pick(['', '', '.0', `.${digits(random, 7)}`, ',5', 'e0'])
  );
}

function listText(random: Random) {
  const items = Array.from({ length: random.int(4) }, () =>
    random.pick(words(`1|-2|7.0|1.5|null|None|NA|nan|True|no|a|"a, b"|'it\\'s'|"\\u00e9"|"\\x"|"3"|""|2025-03-01`)),
  );
  const [open, close] = random.pick(['[]', '[]', '{}']);
  return `${open}${items.join(random.pick(words(',|, | ')))}${close}`;
}

const boolText = (random: Random) => random.pick(words('True|FALSE|t|F|yes|No|y|n|1|0|1.0|0,0|2|1.00|on| true '));

const hexText = (random: Random) =>
  random.pick(words('||0x|\\x|0X')) + random.pick(words('|ff|00Ab|f|0g')) + digits(random, 2 * random.int(3));

const each = <T>(values: readonly T[], options: (value: T) => Partial<ConvertOptions>) => values.map(options);
const NUMBER_FORMATS = each(['point', 'spaced', 'grouped-point', 'grouped-comma'] as const, (number) => ({ number }));
const CALENDARS = each(['ymd', 'compact', 'dmy', 'mdy', 'day-name', 'name-day'] as const, (time) => ({ time }));
const EPOCHS = [true, false].flatMap((recent) => each(EPOCH_UNITS, (time) => ({ time, recent })));

const CASES: [ValueType, string, (random: Random) => string, Partial<ConvertOptions>[]][] = [
  ['bool', 'words', boolText, [{}]],
  ['string', 'words', boolText, [{}]],
  ['bytes', 'hexadecimal', hexText, [{}]],
  ['int32', 'numbers', numberText, NUMBER_FORMATS],
  ['int64', 'numbers', numberText, NUMBER_FORMATS],
  ['float32', 'numbers', numberText, NUMBER_FORMATS],
  ['float64', 'numbers', numberText, NUMBER_FORMATS],
  ['timestamp', 'dates', timeText, CALENDARS],
  ['timestamp', 'counts', epochText, [...EPOCHS, { time: 'compact' }]],
  ['date', 'dates', timeText, CALENDARS],
  ['array<int64>', 'lists', listText, [{}]],
  ['array<float64>', 'lists', listText, [{}]],
  ['array<string>', 'lists', listText, [{}]],
  ['array<bool>', 'lists', listText, [{}]],
];

test.each(CASES)('%s is read from %s in JavaScript as it is in SQL', async (type, _, generate, formats) => {
  const engine = await openScratchEngine();
  const random = seeded(15);
  const texts = [...NULLS, ...Array.from({ length: 1500 }, () => damaged(random, generate(random)))];
  const cell = sql`cell`;
  let accepted = 0;
  for (const rounding of type === 'timestamp' ? (['up', 'down'] as const) : (['up'] as const)) {
    const columns = formats.map(
      (format, at) => sql`${convert(cell, 'String', type, { ...format, rounding })!} AS v${at}`,
    );
    const rows = await engine.query(
      sql`SELECT ${list(columns)}, ${isBlank(cell, 'String', type)} AS blank FROM (SELECT arrayJoin([${list(texts.map(literal))}]) AS cell)`,
      { precise_float_parsing: 1, use_variant_as_common_type: 1 },
    );
    for (const [index, text] of texts.entries()) {
      const row = rows[index]!;
      const inSql = formats.map((_, at) => row[`v${at}`]);
      const fitting = inSql.filter((value) => value !== null);
      expect([text, isBlankValue(text, type)]).toEqual([text, Boolean(row.blank)]);
      // The one addition of JavaScript: a day may be sent as its midnight in UTC, printed in another zone.
      if (type === 'date' && fitting.length === 0 && /[+-]\d+(:\d\d)?$/.test(text)) continue;

      const pushed = cellReader([text], type, { rounding })(text);
      const inJavaScript = type.startsWith('array')
        ? [pushed]
        : formats.map((format) => coerce(text, type, { ...format, rounding }));
      expect([text, ...inJavaScript.map((value) => value ?? null)]).toEqual([text, ...inSql]);

      // A push has to find the format itself. What it accepts is what a file gives, in whichever format the file is.
      if (pushed instanceof Ambiguity || pushed === null || fitting.length === 0) continue;
      if (pushed !== undefined) accepted++;
      // By their first reading alone: 1.234 has a decimal point, digits that make a date are that date, and a count is
      // in the unit that puts it more than three years from 1970.
      const preferred = formats.findIndex(
        ({ number, time, recent }, at) => number === 'point' || ((time === 'compact' || recent) && inSql[at] !== null),
      );
      const expected =
        (text.includes('.') || type === 'timestamp') && inSql[preferred] != null ? [inSql[preferred]] : fitting;
      if (pushed === undefined && /\.\d{3}/.test(text) && type.startsWith('int')) continue;
      for (const value of expected) expect([text, pushed]).toEqual([text, value]);
    }
  }
  expect(accepted).toBeGreaterThan(100);
});

const MARCH = '2025-03-01T10:00:00.000000Z';
const REFUSED = expect.any(Ambiguity);

test.each<[ValueType, unknown[], unknown[], Partial<CellOptions>?]>([
  ['bool', ['True', '1', 'no', 'NA', 2], [true, true, false, null, undefined]],
  ['int64', ['7.0', '1e3', '1,234', ' 5 ', '', Number.NaN, '1.234'], [7n, 1000n, 1234n, 5n, null, null, undefined]],
  ['int64', ['1,000'], [REFUSED]],
  ['float64', ['1.234', '1,234'], [1.234, REFUSED]],
  ['float64', ['1,5', '1,234', '1.234'], [1.5, 1.234, REFUSED]],
  ['float64', ['1,234', '1.234', 1.234], [1.234, REFUSED, 1.234], { decimal: 'comma' }],
  ['float64', ['1,234', '1,5'], [1234, undefined], { decimal: 'point' }],
  ['timestamp', [1740823200, 1740823200000, '1740823200000000', 1740823200000000000n], Array(4).fill(MARCH)],
  ['timestamp', [631152000000, -315619200000], ['1990-01-01T00:00:00.000000Z', '1960-01-01T00:00:00.000000Z']],
  ['timestamp', [2208988800], ['2040-01-01T00:00:00.000000Z']],
  ['date', [946598400000000], ['1999-12-31']],
  // Alone, this is a day in 2131 or the first of March 1970.
  ['timestamp', [5_097_600_000], [REFUSED]],
  ['timestamp', [5_097_600_000, 631152000000], [REFUSED, '1990-01-01T00:00:00.000000Z']],
  ['timestamp', [5_000_000_000, 631152000000, 45_000], [REFUSED, REFUSED, REFUSED]],
  // ClickHouse would read this year as the current one.
  ['timestamp', ['0000-01-01T00:00:00Z'], [undefined]],
  ['timestamp', [946684800000, 1740823200000], ['2000-01-01T00:00:00.000000Z', MARCH]],
  ['timestamp', [-86400, 1740823200000], ['1969-12-31T00:00:00.000000Z', MARCH], { epochUnit: 'seconds' }],
  [
    'timestamp',
    ['2025-03-01 10:00', '1 Mar 2025 10:00 UTC', 1740823200],
    [REFUSED, MARCH, MARCH],
    { timezone: 'Asia/Tokyo' },
  ],
  ['timestamp', ['-9223372036854775808'], [null], { epochUnit: 'seconds' }],
  ['date', ['03/04/2025', 20250301], [REFUSED, '2025-03-01']],
  ['date', ['03/04/2025', '13/04/2025'], ['2025-04-03', '2025-04-13']],
  ['date', ['03/04/2025'], ['2025-03-04'], { dateOrder: 'mdy' }],
  ['array<timestamp>', [[1740823200, null], 'None'], [[MARCH, null], null]],
])('a pushed column of %s, %o', (type, cells, expected, options) => {
  expect(cells.map(cellReader(cells, type, { rounding: 'up', ...options }))).toEqual(expected);
});
