import { bind, matchesWhole } from '../../sql/bind.js';
import { literal, type Sql, sql } from '../../sql/sql.js';

/**
 * How a column writes its numbers.
 *
 * - `point`: a decimal point, with optional spaces or apostrophes between groups of digits.
 * - `plain`: the subset of `point` that ClickHouse parses directly, which is faster.
 * - `spaced` and `unmarked`: like `point` and `plain`, but a value that contains a point is refused.
 * - `grouped-point` and `grouped-comma`: that decimal mark, with the other one allowed between groups of digits.
 */
export type NumberFormat = 'unmarked' | 'spaced' | 'plain' | 'point' | 'grouped-point' | 'grouped-comma';

/** The numeric type to parse text into. */
interface NumberTarget {
  readonly clickhouse: Sql;
  readonly form: 'integer' | 'float';
}

export const LARGEST_EXACT_FLOAT = 2 ** 53;

/** Digit group separators that cannot be mistaken for a decimal mark: several kinds of space, and apostrophes. */
const NEUTRAL_SEPARATORS = " \u00a0\u202f\u2009'\u2019";

/** A long integer as a spreadsheet shortens it, such as `1.23457E+15`. At most six of its digits survive. */
export const SHORTENED_INTEGER = String.raw`[+-]?\d[.,]\d{1,5}(?-i:E)\+1[1-9]`;

/** The regular expression for a number in this format, after `tidyNumber` has been applied. */
export function numberPattern(format: NumberFormat): string {
  const mark = format === 'grouped-comma' ? ',' : '[.]';
  const other = format === 'grouped-comma' ? '.' : format === 'grouped-point' ? ',' : '';
  const group = `[${NEUTRAL_SEPARATORS}${other}]`;
  const whole = String.raw`\d+|[1-9]\d{0,2}(?:${group}\d{3})+|[1-9]\d?(?:${group}\d\d)+${group}\d{3}`;
  return String.raw`[+-]?(?:(?:(?:${whole})(?:${mark}\d*)?|${mark}\d+)(?:e[+-]?\d{1,3})?|nan|inf|infinity)`;
}

export function trimmed(text: Sql): Sql {
  return sql`replaceRegexpAll(${text}, ${literal('^[\\s\u00a0]+|[\\s\u00a0]+$')}, '')`;
}

/** Trims the text, and replaces a Unicode minus sign with a hyphen. */
export function tidyNumber(text: Sql): Sql {
  return sql`replaceOne(${trimmed(text)}, ${literal('\u2212')}, '-')`;
}

function parseFloatText(text: Sql, to: NumberTarget): Sql {
  const value = sql`to${to.clickhouse}OrNull(${text})`;
  // Digits that parse to infinity have overflowed.
  return sql`if(isInfinite(${value}) AND match(${text}, '[0-9]'), NULL, ${value})`;
}

/** Also accepts forms such as `7.0` and `1e3`. It parses them as decimals, because a float would round a long integer. */
function parseIntegerText(text: Sql, to: NumberTarget): Sql {
  const bounded = matchesWhole(text, String.raw`[+-]?\d{0,30}(?:[.]\d{0,30})?(?:e-0*\d|e\+?0*1?\d)?`);
  return bind('decimal', sql`toDecimal256OrNull(if(${bounded}, ${text}, 'x'), 40)`, (decimal) => {
    const mayBeRounded = sql`${matchesWhole(text, SHORTENED_INTEGER)} OR match(${text}, '[eE]') AND abs(${decimal}) > ${LARGEST_EXACT_FLOAT}`;
    const integer = sql`accurateCastOrNull(toInt256(${decimal}), ${literal(to.clickhouse.text)})`;
    return sql`if(${decimal} = trunc(${decimal}) AND NOT (${mayBeRounded}), ${integer}, NULL)`;
  });
}

/** Parses non-null text as a number. Null if the text is not in this format, or the number does not fit the type. */
export function parseNumber(text: Sql, to: NumberTarget, format: NumberFormat): Sql {
  if (format === 'unmarked' || format === 'spaced') {
    const value = parseNumber(text, to, format === 'spaced' ? 'point' : 'plain');
    return sql`if(position(${text}, '.') = 0, ${value}, NULL)`;
  }
  if (format === 'plain')
    return to.form === 'integer' ? sql`to${to.clickhouse}OrNull(${text})` : parseFloatText(text, to);
  const comma = format === 'grouped-comma';
  const bare = bind('tidy', tidyNumber(text), (tidy) => {
    const digits = sql`replaceRegexpAll(${tidy}, ${literal(`^[+]|[${NEUTRAL_SEPARATORS}${comma ? '.' : ','}]`)}, '')`;
    return sql`if(${matchesWhole(tidy, numberPattern(format))}, replaceOne(${digits}, ',', '.'), 'x')`;
  });
  return bind('number', bare, (number) =>
    to.form === 'integer' ? parseIntegerText(number, to) : parseFloatText(number, to),
  );
}

/**
 * Converts a number of the ClickHouse type `base` to the integer type `to`. Null if it is not whole, or does not fit.
 * A float too large to hold every integer is null too, since it may be an integer that has already been rounded.
 */
export function integerOfNumber(value: Sql, base: string, to: Sql): Sql {
  const cast = (whole: Sql): Sql => sql`accurateCastOrNull(${whole}, ${literal(to.text)})`;
  if (base.startsWith('Decimal')) return sql`if(${value} = trunc(${value}), ${cast(sql`toInt256(${value})`)}, NULL)`;
  if (!base.includes('Float')) return cast(value);
  const exact = sql`abs(${value}) <= ${base === 'Float64' ? LARGEST_EXACT_FLOAT : 2 ** 24}`;
  return sql`if(${exact} AND ${value} = trunc(${value}), ${cast(sql`toFloat64(${value})`)}, NULL)`;
}
