import { stringify } from 'lossless-json';
import type { Duration } from '../shared/duration.js';
import type { Row, Value } from '../values/value.js';

/** Removes the trailing zeros from the fraction of an RFC 3339 time. */
export function shortTime(time: string): string {
  return time.replace(/(\.\d*?)0*Z$/, '$1Z').replace('.Z', 'Z');
}

/** Formats a value for display. Text is quoted, so that `"null"`, `""` and `"7"` differ from null and from numbers. */
export function valueText(value: Value | undefined): string {
  if (typeof value === 'string' && /^[\d-]{10}T[\d:]{8}\.\d{6}Z$/.test(value)) return shortTime(value);
  return typeof value === 'number' ? String(value) : (stringify(value ?? null) ?? 'null');
}

export function rowText(row: Row): string {
  return Object.entries(row)
    .map(([name, value]) => `${name}=${valueText(value)}`)
    .join(' ');
}

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
  ['ms', 1],
] as const;

/** A length of time in its largest unit and the next: `2d 5h`. */
export function roughDuration(duration: Duration): string {
  const first = UNITS.findIndex(([, size]) => duration >= size);
  if (first < 0) return duration > 0 ? 'under 1ms' : '0s';
  return UNITS.slice(first, first + 2)
    .map(
      ([name, size], index) =>
        `${Math.floor((index === 0 ? duration : duration % (UNITS[first]?.[1] ?? 1)) / size)}${name}`,
    )
    .filter((part) => !part.startsWith('0'))
    .join(' ');
}
