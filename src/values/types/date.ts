import { formatInstant } from '../../shared/instant.js';
import { sql } from '../../sql/sql.js';
import { dateOfDays, daysOfDate } from '../parsing/local-time.js';
import { castLiteral, defineType } from './descriptor.js';
import { microsOfDateTime, parseTime, readTime, timeOfMicros } from './times.js';

const clickhouse = sql`Date32`;

/** A midnight in the years 1900 to 2299. ClickHouse would silently move a date from outside these years to their edge. */
const MIDNIGHT = /^((?:19|2[012])\d\d-.{5})T00:00:00\.0+Z$/;

/** A calendar day. In JavaScript it is the text `YYYY-MM-DD`. */
export const date = defineType({
  clickhouse,
  scale: 'discrete',
  time: 'day',
  key: { filler: sql`CAST(0 AS ${clickhouse})` },
  widensTo: [],
  // A client may print a day as the instant of its midnight in UTC, in any zone.
  coerce: (value, options) =>
    readTime(value, 'day', options)?.match(MIDNIGHT)?.[1] ?? readTime(value, 'instant', options)?.match(MIDNIGHT)?.[1],
  example: (at) => formatInstant(at).slice(0, 10),
  literal: (value) => castLiteral(String(value), clickhouse),
  convert(source, options) {
    const { kind, value } = source;
    if (kind === 'date') return dateOfDays(daysOfDate(value));
    if (kind !== 'datetime') return parseTime(source, 'day', options);
    // The day is the one in the value's own time zone.
    return timeOfMicros(sql`${microsOfDateTime(source, options)} + toInt64(timezoneOffset(${value})) * 1000000`, 'day');
  },
  stricterThanClickHouse: true,
  acceptsResult: (base) => /^Date(32)?$/.test(base),
  validValues: 'a day from 1900 to 2299, with no time',
  requestHint: 'Write it like 2025-03-01, in the years 1900 to 2299.',
});
