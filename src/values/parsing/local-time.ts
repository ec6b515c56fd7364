import { bind } from '../../sql/bind.js';
import { literal, type Sql, sql } from '../../sql/sql.js';

// Times are computed as Int64 microseconds since 1970, because ClickHouse's date functions wrap or saturate silently.

/** Explicitly signed: a bare literal is unsigned, and ClickHouse would convert a negative time to match it. */
export const DAY_MICROS = sql`toInt64(86400000000)`;

export const MODIFIED_JULIAN_DAY_OF_1970 = 40_587;

/** The range of a Date32, 1900-01-01 to 2299-12-31, in days since 1970. */
const DATE_RANGE = [-25_567, 120_529] as const;

/** The time zone in which to read a time, and how to round one that is ambiguous or too precise. */
export interface TimeOptions {
  /** The zone of dates, and of times without an offset. Default: UTC. */
  readonly timezone?: string;
  /**
   * Feature times round up and entity times round down, so that a row from the future can never match. This applies
   * to digits below a microsecond, and to a local time that occurs twice when the clocks go back.
   */
  readonly rounding: 'up' | 'down';
}

/**
 * Converts a local time to an instant, both in microseconds. A time that a clock change skips moves forward by the
 * length of the gap. For a time that occurs twice, `rounding` chooses, except that a date with no time of day
 * (`hasClock` is false) always begins at its first midnight.
 */
export function fromLocalTime(local: Sql, { timezone = 'UTC', rounding }: TimeOptions, hasClock = sql`true`): Sql {
  if (timezone === 'UTC') return local;
  const offsetAt = (micros: Sql): Sql =>
    sql`toInt64(timezoneOffset(fromUnixTimestamp64Micro(${micros}, ${literal(timezone)}))) * 1000000`;
  return bind('local', local, (wall) => {
    const before = sql`(${wall} - ${offsetAt(sql`${wall} - ${DAY_MICROS}`)})`;
    const after = sql`(${wall} - ${offsetAt(sql`${wall} + ${DAY_MICROS}`)})`;
    const shows = (instant: Sql): Sql => sql`(${instant} + ${offsetAt(instant)} = ${wall})`;
    const takesSecond = rounding === 'up' ? hasClock : sql`false`;
    return sql`if(${shows(after)} AND (${takesSecond} OR NOT ${shows(before)}), ${after}, ${before})`;
  });
}

/** Converts a count of finer units, `perMicro` of which make a microsecond, to whole microseconds. */
export function roundToMicros(count: Sql, perMicro: number, rounding: TimeOptions['rounding']): Sql {
  const rest = sql`positiveModulo(${count}, ${perMicro})`;
  const down = sql`toInt64(intDiv(${count} - ${rest}, ${perMicro}))`;
  return rounding === 'down' ? down : sql`(${down} + (${rest} > 0))`;
}

export function timestampOfMicros(micros: Sql): Sql {
  return sql`fromUnixTimestamp64Micro(${micros}, 'UTC')`;
}

/** The days since 1970 of a ClickHouse date. */
export function daysOfDate(date: Sql): Sql {
  return sql`toInt64(toInt32(${date}))`;
}

/** Prints days since 1970 as `YYYY-MM-DD`, even outside the range of a Date32. Null beyond the year 9999. */
export function textOfDays(days: Sql): Sql {
  return sql`fromModifiedJulianDayOrNull(toInt32(${days} + ${MODIFIED_JULIAN_DAY_OF_1970}))`;
}

/** The date for a count of days since 1970. Null outside the range of a Date32. */
export function dateOfDays(days: Sql): Sql {
  return sql`if(${days} BETWEEN ${DATE_RANGE[0]} AND ${DATE_RANGE[1]}, addDays(toDate32('1970-01-01'), ${days}), NULL)`;
}

/** The date for a time in microseconds. Null unless the time is exactly midnight. */
export function dateOfMicros(micros: Sql): Sql {
  return sql`if(${micros} % ${DAY_MICROS} = 0, ${dateOfDays(sql`intDiv(${micros}, ${DAY_MICROS})`)}, NULL)`;
}
