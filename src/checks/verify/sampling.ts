import { DURATION_HINT, type Duration, parseDuration } from '../../shared/duration.js';
import { HindcastError } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';

/** The options that both kinds of `verify` take. */
export interface SamplingOptions {
  /** A duration such as `1h`. Rows newer than this may be missing from the online store. */
  readonly allowLag?: string;
  /** Checks this many keys of each lookup or, with `served`, this many logged rows. Default: all. */
  readonly sample?: number;
  /** Picks the sample. Default: 0. */
  readonly seed?: number;
}

export function samplingOf({ allowLag, sample, seed = 0 }: SamplingOptions): {
  sample?: number;
  seed: number;
  lag?: Duration;
} {
  if (sample !== undefined && !(Number.isSafeInteger(sample) && sample > 0)) {
    throw new HindcastError('--sample takes a number of keys or rows, such as 1000.');
  }
  if (!Number.isSafeInteger(seed) || seed < 0) throw new HindcastError('--seed takes a whole number, such as 7.');
  if (allowLag === undefined) return { sample, seed };
  const lag = parseDuration(allowLag);
  if (lag === undefined) throw new HindcastError(`--allow-lag: ${quote(allowLag)} is not a duration. ${DURATION_HINT}`);
  return { sample, seed, lag };
}
