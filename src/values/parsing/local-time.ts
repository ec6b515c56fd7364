import { bind } from '../../sql/bind.js';
import { literal, type Sql, sql } from '../../sql/sql.js';

// Times are worked on as Int64 microseconds since 1970, since ClickHouse's date functions wrap or saturate silently.

/** Signed, since ClickHouse would turn a negative time unsigned to divide it by a bare literal. */
export const DAY_MICROS = sql`toInt64(86400000000)`;

export const MODIFIED_JULIAN_DAY_OF_1970 = 40_587;

/** The days since 1970 of 1900-01-01 and 2299-12-31, between which a Date32 lies. */
const DATE_RANGE = [-25_567, 120_529] as const;

/** Where a time stands, and which way it goes when it cannot be placed exactly. */
export interface TimeOptions {
  /** The zone of dates, and of times without an offset. Default: UTC. */
  readonly timezone?: string;
  /**
   * Feature rows go up and entity rows down, so that no later row can match. It holds below a microsecond, and for a
   * local time that a clock change repeats.
   */
  readonly rounding: 'up' | 'down';
}

/**
 * The instant at which a zone's clocks showed a time. A skipped time moves forward by the length of the gap. A repeated
 * time follows the rounding, but a date (`hasClock` is false) begins at its first midnight.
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

/** Divides a count of units finer than a microsecond. */
export function roundToMicros(count: Sql, perMicro: number, rounding: TimeOptions['rounding']): Sql {
  const rest = sql`positiveModulo(${count}, ${perMicro})`;
  const down = sql`toInt64(intDiv(${count} - ${rest}, ${perMicro}))`;
  return rounding === 'down' ? down : sql`(${down} + (${rest} > 0))`;
}

export function timestampOfMicros(micros: Sql): Sql {
  return sql`fromUnixTimestamp64Micro(${micros}, 'UTC')`;
}

/** A day of any year as text. Null beyond the year 9999. */
export function textOfDays(days: Sql): Sql {
  return sql`fromModifiedJulianDayOrNull(toInt32(${days} + ${MODIFIED_JULIAN_DAY_OF_1970}))`;
}

export function dateOfDays(days: Sql): Sql {
  return sql`if(${days} BETWEEN ${DATE_RANGE[0]} AND ${DATE_RANGE[1]}, addDays(toDate32('1970-01-01'), ${days}), NULL)`;
}

/** Null unless the time is a midnight. */
export function dateOfMicros(micros: Sql): Sql {
  return sql`if(${micros} % ${DAY_MICROS} = 0, ${dateOfDays(sql`intDiv(${micros}, ${DAY_MICROS})`)}, NULL)`;
}
