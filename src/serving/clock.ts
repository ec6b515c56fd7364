import { toMicroseconds } from '../shared/duration.js';
import { formatInstant, type Instant } from '../shared/instant.js';

/** The time against which a row's age is measured. Times are RFC 3339 text, so they compare with stored rows' times. */
export interface Clock {
  readonly now: string;
  readonly instant: Instant;
  /** The time that is this many milliseconds earlier. */
  before(age: number): string;
}

export function clockAt(instant: Instant): Clock {
  const earlier = new Map<number, string>();
  return {
    now: formatInstant(instant),
    instant,
    before(age) {
      const time = earlier.get(age) ?? formatInstant(instant - toMicroseconds(age));
      earlier.set(age, time);
      return time;
    },
  };
}

let latest = { millis: 0, clock: clockAt(0n) };

/** Requests in the same millisecond share a clock, because formatting a time costs more than the rest of a lookup. */
export function clockNow(): Clock {
  const millis = Date.now();
  if (millis !== latest.millis) latest = { millis, clock: clockAt(BigInt(millis) * 1000n) };
  return latest.clock;
}
