import { toMicroseconds } from '../shared/duration.js';
import { formatInstant, type Instant } from '../shared/instant.js';

/** The moment that ages are measured by. Its times are text, to compare with those of stored rows. */
export interface Clock {
  readonly now: string;
  /** The time that is this many milliseconds earlier. */
  before(age: number): string;
}

export function clockAt(instant: Instant): Clock {
  const earlier = new Map<number, string>();
  return {
    now: formatInstant(instant),
    before(age) {
      const time = earlier.get(age) ?? formatInstant(instant - toMicroseconds(age));
      earlier.set(age, time);
      return time;
    },
  };
}

let latest = { millis: 0, clock: clockAt(0n) };

/** The requests of one millisecond share a clock, since writing a time costs more than the rest of a lookup. */
export function clockNow(): Clock {
  const millis = Date.now();
  if (millis !== latest.millis) latest = { millis, clock: clockAt(BigInt(millis) * 1000n) };
  return latest.clock;
}
