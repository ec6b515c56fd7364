import { formatInstant, parseInstant } from '../../shared/instant.js';
import { sql } from '../../sql/sql.js';
import { DAY_MICROS, daysOfDate, fromLocalTime, timestampOfMicros } from '../parsing/local-time.js';
import { castLiteral, defineType } from './descriptor.js';
import { microsOfDateTime, parseTime } from './times.js';

const clickhouse = sql`DateTime64(6, 'UTC')`;

export function toTimestamp(value: unknown): string | undefined {
  const instant = typeof value === 'string' || value instanceof Date ? parseInstant(value) : undefined;
  const text = instant === undefined ? '' : formatInstant(instant);
  // A UTC offset can move a time outside the years 0000 to 9999. Such a year is printed with a sign, and refused.
  return /^\d/.test(text) ? text : undefined;
}

/** An instant. In JavaScript it is RFC 3339 text in UTC with six decimals, since a `Date` holds no microseconds. */
export const timestamp = defineType({
  clickhouse,
  scale: 'continuous',
  time: 'instant',
  key: { filler: sql`CAST(0 AS ${clickhouse})` },
  widensTo: [],
  coerce: toTimestamp,
  example: formatInstant,
  literal: (value) => castLiteral(String(value).replace('T', ' ').replace('Z', ''), clickhouse),
  convert(source, options) {
    if (source.kind === 'date') {
      return timestampOfMicros(fromLocalTime(sql`${daysOfDate(source.value)} * ${DAY_MICROS}`, options, sql`false`));
    }
    if (source.kind !== 'datetime') return parseTime(source, 'instant', options);
    const micros = microsOfDateTime(source, options);
    return timestampOfMicros(options.wallClock ? fromLocalTime(micros, options) : micros);
  },
  acceptsResult: (base) => base.startsWith('Date'),
  requestHint: 'Write it like 2025-03-01T10:00:00Z.',
});
