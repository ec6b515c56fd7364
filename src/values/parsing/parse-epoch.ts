import { bind, matchesWhole } from '../../sql/bind.js';
import { list, type Sql, sql } from '../../sql/sql.js';
import { roundToMicros, type TimeOptions } from './local-time.js';
import { SHORTENED_INTEGER, SHORTENED_INTEGER_REGEXP, scaledInteger, trimmed, trimText } from './parse-number.js';
import { wholeRegExp } from './patterns.js';

export const EPOCH_UNITS = ['seconds', 'milliseconds', 'microseconds', 'nanoseconds'] as const;

export type EpochUnit = (typeof EPOCH_UNITS)[number];

export const isEpoch = (format: string): format is EpochUnit => EPOCH_UNITS.some((unit) => unit === format);

export const EPOCH_PATTERN = String.raw`-?\d{1,19}(?:[.,]\d{0,18})?|-?\d[.,]?\d{0,18}e\+?[01]?\d`;

/** In seconds. A smaller number would be a time within about three years of 1970. */
export const SMALLEST_EPOCH = 1e8;

export interface EpochOptions extends TimeOptions {
  /** The column has no times from 1950 to 1989, so a value within three years of 1970 is refused as a stray number. */
  readonly recent?: boolean;
}

export const perSecond = (unit: EpochUnit): number => 1000 ** EPOCH_UNITS.indexOf(unit);

/** True if the count, in this unit, is within 317 years of 1970, or on 9999-12-31, which commonly means "no end". */
export function isWithinEpoch(count: Sql, unit: EpochUnit): Sql {
  const seconds = sql`toFloat64(${count}) / ${perSecond(unit)}`;
  return sql`(abs(${seconds}) < 1e10 OR ${seconds} BETWEEN 253402214400 AND 253402300800)`;
}

/**
 * Whether a count is plausible in this unit. One that would be a time from 2001 to 2033 in a coarser unit is not: it
 * suggests that the column mixes units.
 */
function fitsUnit(count: Sql, unit: EpochUnit, { recent }: EpochOptions): Sql {
  const coarser = EPOCH_UNITS.slice(0, EPOCH_UNITS.indexOf(unit)).map(
    (other) => sql`toFloat64(${count}) / ${perSecond(other)} BETWEEN 1e9 AND 2e9`,
  );
  // pandas writes a missing time (NaT) as the smallest int64.
  const notATime = sql`toFloat64(${count}) <= -pow(2, 63)`;
  // Zero is allowed, because it commonly stands for a time that was never set.
  const stray = recent
    ? sql`(${count} != 0 AND abs(toFloat64(${count})) / ${perSecond(unit)} < ${SMALLEST_EPOCH})`
    : sql`false`;
  return sql`${isWithinEpoch(count, unit)} AND NOT (${list([stray, notATime, ...coarser], ' OR ')})`;
}

/** Converts an integer count since 1970 to microseconds. Null if the count is not plausible in this unit. */
export function microsOfEpoch(count: Sql, unit: EpochUnit, options: EpochOptions): Sql {
  const micros =
    unit === 'nanoseconds'
      ? roundToMicros(sql`toInt128(${count})`, 1000, options.rounding)
      : sql`toInt64(${count}) * ${1_000_000 / perSecond(unit)}`;
  return sql`if(${fitsUnit(count, unit, options)}, ${micros}, NULL)`;
}

/** Like `microsOfEpoch`, for a count written as text, which may have decimals or an exponent. */
export function parseEpoch(text: Sql, unit: EpochUnit, options: EpochOptions): Sql {
  return bind('epoch', trimmed(text), (epoch) => {
    const whole = sql`${matchesWhole(epoch, EPOCH_PATTERN)} AND NOT ${matchesWhole(epoch, SHORTENED_INTEGER)}`;
    const number = sql`if(${whole}, replaceOne(${epoch}, ',', '.'), 'x')`;
    // The scale is chosen so that the decimal's underlying integer is a count of femtoseconds.
    const decimal = sql`toDecimal128OrNull(${number}, ${15 - 3 * EPOCH_UNITS.indexOf(unit)})`;
    return bind('count', decimal, (count) => {
      const micros = roundToMicros(sql`reinterpretAsInt128(assumeNotNull(${count}))`, 1e9, options.rounding);
      return sql`if(${fitsUnit(count, unit, options)}, ${micros}, NULL)`;
    });
  });
}

// The same rules in JavaScript.

const EPOCH_REGEXP = wholeRegExp(EPOCH_PATTERN);
const FEMTOS_PER_MICRO = 1_000_000_000n;

function countFitsUnit(count: number, unit: EpochUnit, recent: boolean | undefined): boolean {
  const seconds = count / perSecond(unit);
  const isWithin = Math.abs(seconds) < 1e10 || (seconds >= 253402214400 && seconds <= 253402300800);
  const stray = recent && count !== 0 && Math.abs(seconds) < SMALLEST_EPOCH;
  const coarser = EPOCH_UNITS.slice(0, EPOCH_UNITS.indexOf(unit)).some(
    (other) => count / perSecond(other) >= 1e9 && count / perSecond(other) <= 2e9,
  );
  return isWithin && !stray && !coarser && count > -(2 ** 63);
}

function bareEpoch(text: string): string | undefined {
  const epoch = trimText(text);
  return EPOCH_REGEXP.test(epoch) && !SHORTENED_INTEGER_REGEXP.test(epoch) ? epoch.replace(',', '.') : undefined;
}

/** The units in which `readEpoch` accepts this text. */
export function unitsThatFit(text: string, recent = false): EpochUnit[] {
  const epoch = bareEpoch(text);
  return epoch === undefined ? [] : EPOCH_UNITS.filter((unit) => countFitsUnit(Number(epoch), unit, recent));
}

/** The JavaScript form of `parseEpoch`. */
export function readEpoch(text: string, unit: EpochUnit, { recent, rounding }: EpochOptions): bigint | undefined {
  const epoch = bareEpoch(text);
  if (epoch === undefined || !countFitsUnit(Number(epoch), unit, recent)) return undefined;
  const femtos = scaledInteger(epoch, 15 - 3 * EPOCH_UNITS.indexOf(unit));
  const rest = ((femtos % FEMTOS_PER_MICRO) + FEMTOS_PER_MICRO) % FEMTOS_PER_MICRO;
  return (femtos - rest) / FEMTOS_PER_MICRO + (rounding === 'up' && rest > 0n ? 1n : 0n);
}
