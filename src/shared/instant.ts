import { HindcastError } from './errors.js';
import { quote } from './wording.js';

/** Microseconds since 1970-01-01T00:00:00Z. */
export type Instant = bigint;

/** A time as a caller gives it: RFC 3339 text, a date, or a `Date`. Text without an offset is UTC. */
export type TimeInput = string | Date;

/**
 * A `valid_until` at or after this time means "never expires". It is a day before the usual 9999-12-31 because, in time
 * zones ahead of UTC, that date starts on 30 December UTC.
 */
export const OPEN_END = '9999-12-30T00:00:00.000000Z';

const ISO = /^(\d{4}-\d\d-\d\d)(?:[Tt ](\d\d:\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)? ?(?:[Zz]|([+-])(\d\d)(?::?(\d\d))?)?)?$/;

function offsetOfParts([, , , , , sign, hours = '0', minutes = '0']: readonly string[]): bigint {
  return BigInt((sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes))) * 60_000_000n;
}

/** Digits below a microsecond are dropped. */
export function parseInstant(time: TimeInput): Instant | undefined {
  if (time instanceof Date) return Number.isNaN(time.getTime()) ? undefined : BigInt(time.getTime()) * 1000n;
  const parts = ISO.exec(time);
  if (!parts) return undefined;
  const [, date, clock = '00:00', seconds = '00', fraction = '', , hours = '0', minutes = '0'] = parts;
  const wall = `${date}T${clock}:${seconds}.000Z`;
  const millis = Date.parse(wall);
  // Date.parse rolls an impossible date such as 30 February over into March, so check the round trip.
  if (Number.isNaN(millis) || new Date(millis).toISOString() !== wall) return undefined;
  if (Number(hours) > 23 || Number(minutes) > 59) return undefined;
  return BigInt(millis) * 1000n - offsetOfParts(parts) + BigInt(fraction.padEnd(6, '0').slice(0, 6));
}

/** Whether a time is written with neither `Z` nor an offset. */
export function isLocalTime(time: string): boolean {
  const parts = ISO.exec(time);
  return parts !== null && parts[5] === undefined && !/z$/i.test(time);
}

/** The offset from UTC with which a time is written, in microseconds. It is 0 for a `Date`. */
export function offsetOf(time: TimeInput): bigint {
  return offsetOfParts((typeof time === 'string' && ISO.exec(time)) || []);
}

/** Parses the value of the option called `what`. */
export function requireInstant(time: TimeInput, what: string): Instant {
  const instant = parseInstant(time);
  if (instant !== undefined) return instant;
  throw new HindcastError(
    `${what}: ${quote(String(time))} is not a time. Write it like 2025-03-01 or 2025-03-01T10:00:00Z.`,
  );
}

export function formatInstant(instant: Instant): string {
  const micros = ((instant % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const seconds = new Date(Number((instant - micros) / 1000n)).toISOString().slice(0, -5);
  return `${seconds}.${micros.toString().padStart(6, '0')}Z`;
}

export function now(): Instant {
  return BigInt(Date.now()) * 1000n;
}
