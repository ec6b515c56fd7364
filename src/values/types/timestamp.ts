import { present } from '../../shared/errors.js';
import { formatInstant, parseInstant } from '../../shared/instant.js';
import { type Sql, sql } from '../../sql/sql.js';
import { DAY_MICROS, daysOfDate, fromLocalTime, timestampOfMicros } from '../parsing/local-time.js';
import { castLiteral, defineType } from './descriptor.js';
import { microsOfDateTime, parseTime, readTime } from './times.js';

const clickhouse = sql`DateTime64(6, 'UTC')`;

/** The years that every supported ClickHouse reads exactly from text: 1970 to 2299. */
const EXACT_AS_TEXT = /^(?:19[789]|2[012]\d)\d-/;

/** A constant for a timestamp. ClickHouse 25.8 would move text from outside the years 1900 to 2299 to their edge. */
export function timestampLiteral(time: string, ofText: (text: string) => Sql): Sql {
  if (EXACT_AS_TEXT.test(time)) return ofText(time.replace('T', ' ').replace('Z', ''));
  return timestampOfMicros(sql`toInt64(${present(parseInstant(time), 'time')})`);
}

/** An instant. In JavaScript it is RFC 3339 text in UTC with six decimals, since a `Date` holds no microseconds. */
export const timestamp = defineType({
  clickhouse,
  scale: 'continuous',
  time: 'instant',
  key: { filler: sql`CAST(0 AS ${clickhouse})` },
  widensTo: [],
  coerce: (value, options) => readTime(value, 'instant', options),
  example: formatInstant,
  literal: (value) => timestampLiteral(String(value), (text) => castLiteral(text, clickhouse)),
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
