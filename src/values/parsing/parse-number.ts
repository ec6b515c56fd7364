import { bind, matchesWhole } from '../../sql/bind.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import { toRegExp, wholeRegExp } from './patterns.js';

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

const MAX_EXACT_FLOAT = 2 ** 53;

/** Digit group separators that cannot be mistaken for a decimal mark: several kinds of space, and apostrophes. */
const NEUTRAL_SEPARATORS = " \u00a0\u202f\u2009'\u2019";

/** A long integer as a spreadsheet shortens it, such as `1.23457E+15`. At most six of its digits survive. */
export const SHORTENED_INTEGER = String.raw`[+-]?\d[.,]\d{1,5}(?-i:E)\+1[1-9]`;

const OUTER_SPACES = '^[\\s\u00a0]+|[\\s\u00a0]+$';

/** A number with few enough digits, and a small enough exponent, to be read as a decimal without loss. */
const BOUNDED = String.raw`[+-]?\d{0,30}(?:[.]\d{0,30})?(?:e-0*\d|e\+?0*1?\d)?`;

/** The regular expression for a number in this format, after `tidyNumber` has been applied. */
export function numberPattern(format: NumberFormat): string {
  const mark = format === 'grouped-comma' ? ',' : '[.]';
  const other = format === 'grouped-comma' ? '.' : format === 'grouped-point' ? ',' : '';
  const group = `[${NEUTRAL_SEPARATORS}${other}]`;
  const whole = String.raw`\d+|[1-9]\d{0,2}(?:${group}\d{3})+|[1-9]\d?(?:${group}\d\d)+${group}\d{3}`;
  return String.raw`[+-]?(?:(?:(?:${whole})(?:${mark}\d*)?|${mark}\d+)(?:e[+-]?\d{1,3})?|nan|inf|infinity)`;
}

export function trimmed(text: Sql): Sql {
  return sql`replaceRegexpAll(${text}, ${literal(OUTER_SPACES)}, '')`;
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
  const bounded = matchesWhole(text, BOUNDED);
  return bind('decimal', sql`toDecimal256OrNull(if(${bounded}, ${text}, 'x'), 40)`, (decimal) => {
    const mayBeRounded = sql`${matchesWhole(text, SHORTENED_INTEGER)} OR match(${text}, '[eE]') AND abs(${decimal}) > ${MAX_EXACT_FLOAT}`;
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
  const exact = sql`abs(${value}) <= ${base === 'Float64' ? MAX_EXACT_FLOAT : 2 ** 24}`;
  return sql`if(${exact} AND ${value} = trunc(${value}), ${cast(sql`toFloat64(${value})`)}, NULL)`;
}

// The same rules in JavaScript.

/** The lookbehind keeps a long run of inner spaces from being scanned once for each of them. */
const OUTER_SPACES_REGEXP = toRegExp(OUTER_SPACES.replace('|', '|(?<![\\s\u00a0])'), 'g');
const BOUNDED_REGEXP = wholeRegExp(BOUNDED);
const SEPARATORS = {
  point: new RegExp(`^[+]|[${NEUTRAL_SEPARATORS},]`, 'g'),
  comma: new RegExp(`^[+]|[${NEUTRAL_SEPARATORS}.]`, 'g'),
};
const PATTERNS = new Map<NumberFormat, RegExp>();
const PLAIN_INTEGER = /^[+-]?\d{1,20}$/;
const PLAIN_FLOAT = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

export const SHORTENED_INTEGER_REGEXP = new RegExp(`^${SHORTENED_INTEGER.replace('(?-i:E)', 'E')}$`);

export const trimText = (text: string): string => text.replace(OUTER_SPACES_REGEXP, '');

/** The number with a decimal point and nothing between its digits. Undefined if the text is not in this format. */
export function bareNumber(text: string, format: NumberFormat): string | undefined {
  if ((format === 'unmarked' || format === 'spaced') && text.includes('.')) return undefined;
  const pattern = PATTERNS.get(format) ?? wholeRegExp(numberPattern(format));
  PATTERNS.set(format, pattern);
  const tidy = trimText(text).replace('\u2212', '-');
  if (!pattern.test(tidy)) return undefined;
  return tidy.replace(SEPARATORS[format === 'grouped-comma' ? 'comma' : 'point'], '').replace(',', '.');
}

/** A bare number times 10 to the power of `scale`. Any digits that are then still after the point are dropped. */
export function scaledInteger(number: string, scale: number): bigint {
  const [digits = '', exponent = '0'] = number.split(/e/i);
  const [whole = '', fraction = ''] = digits.split('.');
  const shift = scale + Number(exponent) - fraction.length;
  const integer = BigInt(whole + fraction);
  return shift < 0 ? integer / 10n ** BigInt(-shift) : integer * 10n ** BigInt(shift);
}

/** The JavaScript form of `parseNumber`, for a float64. */
export function readFloat(text: string, format: NumberFormat): number | undefined {
  const isPlain = (format === 'point' || format === 'grouped-point') && PLAIN_FLOAT.test(text);
  const bare = isPlain ? text : bareNumber(text, format);
  if (bare === undefined) return undefined;
  const number = Number(bare);
  if (Number.isFinite(number)) return number;
  if (/\d/.test(bare)) return undefined;
  return /nan/i.test(bare) ? Number.NaN : (bare.startsWith('-') ? -1 : 1) * Infinity;
}

/** The JavaScript form of `parseNumber`, for an integer of any width. */
export function readInteger(text: string, format: NumberFormat): bigint | undefined {
  if (PLAIN_INTEGER.test(text)) return BigInt(text);
  const bare = bareNumber(text, format);
  if (bare === undefined || !BOUNDED_REGEXP.test(bare) || SHORTENED_INTEGER_REGEXP.test(bare)) return undefined;
  const integer = scaledInteger(bare, 0);
  const mayBeRounded = /e/i.test(bare) && (integer > MAX_EXACT_FLOAT || integer < -MAX_EXACT_FLOAT);
  return !mayBeRounded && integer * 10n ** 40n === scaledInteger(bare, 40) ? integer : undefined;
}
