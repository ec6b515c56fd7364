import { formatInstant, parseInstant } from '../../shared/instant.js';
import { bind } from '../../sql/bind.js';
import { type Sql, sql } from '../../sql/sql.js';
import { dateOfMicros, roundToMicros, type TimeOptions, timestampOfMicros } from '../parsing/local-time.js';
import { isEpoch, microsOfEpoch, parseEpoch, readEpoch } from '../parsing/parse-epoch.js';
import { parseCalendar, readCalendar, type TimeTarget } from '../parsing/parse-time.js';
import type { ConvertOptions, SourceValue } from '../parsing/source-value.js';

// The conversions that `date` and `timestamp` share.

export function timeOfMicros(micros: Sql, to: TimeTarget): Sql {
  return to === 'day' ? bind('micros', micros, dateOfMicros) : timestampOfMicros(micros);
}

function timeOfText(text: Sql, to: TimeTarget, options: ConvertOptions): Sql {
  const { time, dateOrder } = options;
  if (time && isEpoch(time)) return timeOfMicros(parseEpoch(text, time, options), to);
  const parsed = parseCalendar(text, to, time ?? 'ymd', options);
  return time || !dateOrder ? parsed : sql`coalesce(${parsed}, ${parseCalendar(text, to, dateOrder, options)})`;
}

/** Reads text or a number as a time. A number is read only if the column's format is known. */
export function parseTime(source: SourceValue, to: TimeTarget, options: ConvertOptions): Sql | undefined {
  const { kind, value, text, base } = source;
  if (kind === 'text') return timeOfText(text, to, options);
  const { time } = options;
  if (kind !== 'number' || !time) return undefined;
  if (isEpoch(time) && base.includes('Int')) return timeOfMicros(microsOfEpoch(value, time, options), to);
  return timeOfText(sql`ifNull(toString(${value}), '')`, to, options);
}

/** `timeOfText`, in JavaScript. */
function microsOfText(text: string, to: TimeTarget, options: ConvertOptions): bigint | undefined {
  const { time, dateOrder, rounding } = options;
  if (time && isEpoch(time)) return readEpoch(text, time, options);
  const read = readCalendar(text, to, time ?? 'ymd', rounding);
  return (read ?? (time || !dateOrder ? undefined : readCalendar(text, to, dateOrder, rounding)))?.micros;
}

/** `parseTime`, in JavaScript, where a value may also be a `Date`. The result is RFC 3339 text in UTC. */
export function readTime(value: unknown, to: TimeTarget, options: ConvertOptions): string | undefined {
  const isText =
    typeof value === 'string' || (options.time && (typeof value === 'number' || typeof value === 'bigint'));
  const micros = isText
    ? microsOfText(String(value), to, options)
    : value instanceof Date
      ? parseInstant(value)
      : undefined;
  const text = micros === undefined ? '' : formatInstant(micros);
  // A UTC offset can move a time outside the years 0000 to 9999. Such a year is printed with a sign, and refused.
  return /^\d/.test(text) ? text : undefined;
}

/** The microseconds since 1970 of a ClickHouse DateTime or DateTime64. */
export function microsOfDateTime({ value, base }: SourceValue, { rounding }: TimeOptions): Sql {
  return /^DateTime64\([789]/.test(base)
    ? roundToMicros(sql`toUnixTimestamp64Nano(${value})`, 1000, rounding)
    : sql`toUnixTimestamp64Micro(CAST(${value} AS Nullable(DateTime64(6, 'UTC'))))`;
}
