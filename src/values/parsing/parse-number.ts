import { bind, matchesWhole } from '../../sql/bind.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import { plainType } from '../sql-types.js';
import { isInteger, type ScalarType } from '../value-type.js';

/**
 * `plain` is the quick part of `point`. `unmarked` and `spaced` are those two with no point allowed. The grouped ones
 * also take the other mark between groups of digits.
 */
export type NumberSpelling = 'unmarked' | 'spaced' | 'plain' | 'point' | 'grouped-point' | 'grouped-comma';

export const LARGEST_EXACT_FLOAT = 2 ** 53;

/** Spaces of three widths, and apostrophes. */
const NEUTRAL_SEPARATORS = " \u00a0\u202f\u2009'\u2019";

/** How a spreadsheet shows a long integer: at most six digits of it are left. */
export const SHORTENED_INTEGER = String.raw`[+-]?\d[.,]\d{1,5}(?-i:E)\+1[1-9]`;

/** What `spelling` takes, once `tidyNumber` has been applied. */
export function numberPattern(spelling: NumberSpelling): string {
  const mark = spelling === 'grouped-comma' ? ',' : '[.]';
  const other = spelling === 'grouped-comma' ? '.' : spelling === 'grouped-point' ? ',' : '';
  const group = `[${NEUTRAL_SEPARATORS}${other}]`;
  const whole = String.raw`\d+|[1-9]\d{0,2}(?:${group}\d{3})+|[1-9]\d?(?:${group}\d\d)+${group}\d{3}`;
  return String.raw`[+-]?(?:(?:(?:${whole})(?:${mark}\d*)?|${mark}\d+)(?:e[+-]?\d{1,3})?|nan|inf|infinity)`;
}

export function trimmed(text: Sql): Sql {
  return sql`replaceRegexpAll(${text}, ${literal('^[\\s\u00a0]+|[\\s\u00a0]+$')}, '')`;
}

export function tidyNumber(text: Sql): Sql {
  return sql`replaceOne(${trimmed(text)}, ${literal('\u2212')}, '-')`;
}

function parseFloatText(text: Sql, to: ScalarType): Sql {
  const value = sql`to${plainType(to)}OrNull(${text})`;
  // Digits that parse to infinity have overflowed.
  return sql`if(isInfinite(${value}) AND match(${text}, '[0-9]'), NULL, ${value})`;
}

/** `7.0` and `1e3` go through a decimal, since a float would round a long integer. */
function parseIntegerText(text: Sql, to: ScalarType): Sql {
  const bounded = matchesWhole(text, String.raw`[+-]?\d{0,30}(?:[.]\d{0,30})?(?:e-0*\d|e\+?0*1?\d)?`);
  return bind('decimal', sql`toDecimal256OrNull(if(${bounded}, ${text}, 'x'), 40)`, (decimal) => {
    const mayBeRounded = sql`${matchesWhole(text, SHORTENED_INTEGER)} OR match(${text}, '[eE]') AND abs(${decimal}) > ${LARGEST_EXACT_FLOAT}`;
    const integer = sql`accurateCastOrNull(toInt256(${decimal}), ${literal(plainType(to).text)})`;
    return sql`if(${decimal} = trunc(${decimal}) AND NOT (${mayBeRounded}), ${integer}, NULL)`;
  });
}

/** Reads text that is never null as a number. Null when the text is no such number, or the number does not fit. */
export function parseNumber(text: Sql, to: ScalarType, spelling: NumberSpelling): Sql {
  if (spelling === 'unmarked' || spelling === 'spaced') {
    const value = parseNumber(text, to, spelling === 'spaced' ? 'point' : 'plain');
    return sql`if(position(${text}, '.') = 0, ${value}, NULL)`;
  }
  if (spelling === 'plain') return isInteger(to) ? sql`to${plainType(to)}OrNull(${text})` : parseFloatText(text, to);
  const comma = spelling === 'grouped-comma';
  const bare = bind('tidy', tidyNumber(text), (tidy) => {
    const digits = sql`replaceRegexpAll(${tidy}, ${literal(`^[+]|[${NEUTRAL_SEPARATORS}${comma ? '.' : ','}]`)}, '')`;
    return sql`if(${matchesWhole(tidy, numberPattern(spelling))}, replaceOne(${digits}, ',', '.'), 'x')`;
  });
  return bind('number', bare, (number) => (isInteger(to) ? parseIntegerText(number, to) : parseFloatText(number, to)));
}

export function parseBool(text: Sql): Sql {
  const word = sql`lower(trimBoth(${text}))`;
  return sql`multiIf(${word} IN ('true', 't', 'yes', 'y', '1', '1.0', '1,0'), true, ${word} IN ('false', 'f', 'no', 'n', '0', '0.0', '0,0'), false, NULL)`;
}
