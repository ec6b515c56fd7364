import type { Engine } from '../../engine/engine.js';
import { present } from '../../shared/errors.js';
import { matchesWhole } from '../../sql/bind.js';
import { type Sql, sql } from '../../sql/sql.js';
import type { ReadOptions } from '../../values/read-options.js';
import type { ScalarType } from '../../values/value-type.js';
import type { RawRows } from '../raw-rows.js';
import { AMBIGUOUS_POINT, NUMBER_PATTERNS } from './number-format.js';
import { type Classifier, holdsOnly, type Survey, survey } from './survey.js';

const SAMPLE_ROWS = 1000;
const WHOLE_PART = String.raw`-?(?:0|[1-9]\d{0,20})`;

/** A `long` integer fits only int64, and a `round` one fits float64 too. `special` is NaN or an infinity. */
type PlainPattern = 'integer' | 'round' | 'long' | 'point?' | 'float' | 'special' | 'text';

const isLong = (text: Sql): Sql =>
  sql`${matchesWhole(text, String.raw`-?[1-9]\d*`)} AND toInt64OrNull(${text}) IS NOT NULL`;
const printsAsFloat = (text: Sql): Sql => sql`toString(toFloat64OrZero(${text})) = ${text}`;

/** The digits of a number from its first to its last that is not zero. */
const significant = (text: Sql): Sql =>
  sql`replaceRegexpAll(replaceRegexpAll(${text}, '[eE].*|[-.]', ''), '^0+|0+$', '')`;

/**
 * Whether a decimal survives as a float64. Any 15 digits do. More do only if they are the float's own digits, as when a
 * program printed a float.
 */
function keepsDigits(text: Sql): Sql {
  const float = sql`toFloat64OrZero(${text})`;
  const digits = sql`toInt64(length(${significant(text)}))`;
  const shortest = sql`${significant(text)} = ${significant(sql`toString(${float})`)}`;
  const magnitude = sql`floor(log10(abs(${float})))`;
  const exact = sql`toDecimal256OrZero(toDecimalString(if(abs(${magnitude}) < 25, ${float}, 0), 50), 50)`;
  // The error is in units of the last digit.
  const error = sql`abs(toFloat64(${exact} - toDecimal256OrZero(${text}, 50))) * exp10(${digits} - 1 - ${magnitude})`;
  // Allow for programs that truncate or misprint digits after the 19th, and for pandas misrounding a 15th decimal.
  const slack = sql`multiIf(${digits} > 19, exp10(${digits} - 19), match(${text}, '[.][0-9]{13,15}$'), 0.7, 0.500001)`;
  const own = sql`abs(${magnitude}) < 25 AND ${digits} - ${magnitude} < 46 AND ${error} < ${slack}`;
  return sql`(length(${text}) <= 16 OR ${digits} <= 15 OR ${shortest} OR ${own})`;
}

const PLAIN_PATTERNS: Classifier<PlainPattern> = {
  type: 'float64',
  tests: (text) => [
    ['integer', matchesWhole(text, String.raw`-?(?:0|[1-9]\d{0,14})`)],
    ['round', sql`${isLong(text)} AND ${printsAsFloat(text)}`],
    ['long', isLong(text)],
    ['float', sql`${matchesWhole(text, String.raw`-?\d{19,21}`)} AND ${printsAsFloat(text)}`],
    ['point?', matchesWhole(text, AMBIGUOUS_POINT.replace('[+-]', '-'))],
    ['float', sql`${matchesWhole(text, String.raw`${WHOLE_PART}[.]\d+`)} AND ${keepsDigits(text)}`],
    [
      'float',
      sql`${matchesWhole(text, String.raw`${WHOLE_PART}(?:[.]\d{1,18})?e[+-]?\d+`)} AND ${keepsDigits(text)} AND isFinite(toFloat64OrZero(${text})) AND (toFloat64OrZero(${text}) != 0 OR ${matchesWhole(text, '[-0.]+e.*')})`,
    ],
    ['special', matchesWhole(text, 'nan|-?inf(?:inity)?')],
    ['text', sql`true`],
  ],
};

function plainNumberType(found: Survey<PlainPattern>, marked: boolean, pointInDoubt: boolean): ScalarType {
  if (found.size === 0) return 'string';
  if (holdsOnly(found, 'integer', 'round', 'long')) return 'int64';
  if (found.has('special') && !marked && !found.has('float')) return 'string';
  if (pointInDoubt && !marked && !found.has('float')) return 'string';
  return holdsOnly(found, 'integer', 'round', 'point?', 'float', 'special') ? 'float64' : 'string';
}

/** Whether `1.234` may mean 1234: the user set a decimal comma, or the files have semicolons or show decimal commas. */
async function mayGroupByPoints(engine: Engine, files: readonly RawRows[], { decimal }: ReadOptions): Promise<boolean> {
  if (decimal) return decimal === 'comma';
  if (files.some(({ semicolons }) => semicolons)) return true;
  const first = present(files[0]?.batch?.first ?? files[0], 'file');
  const texts = first.header.columns.filter(({ kinds }) => kinds).map(({ name }) => name);
  return (await survey(engine, [first], texts, NUMBER_PATTERNS, SAMPLE_ROWS)).some((found) => found.has('comma'));
}

/**
 * Infers each text column's type: numeric if all its values are plain numbers. `marked` are the columns that the file
 * itself types as numbers.
 */
export async function plainTypes(
  engine: Engine,
  files: readonly RawRows[],
  names: readonly string[],
  marked: ReadonlySet<string>,
  options: ReadOptions,
): Promise<Map<string, ScalarType>> {
  const surveys = await survey(engine, files, names, PLAIN_PATTERNS);
  const undecided = surveys.some((found) => found.has('point?') && !found.has('float') && !found.has('text'));
  const pointInDoubt = undecided && (await mayGroupByPoints(engine, files, options));
  return new Map(
    names.map((name, index) => [
      name,
      plainNumberType(present(surveys[index], 'survey'), marked.has(name), pointInDoubt),
    ]),
  );
}
