import type { EntityTimes } from '../compiler/lookups/entity-times.js';
import type { Schedule } from '../compiler/lookups/known-keys.js';
import { DURATION_HINT, type Duration, parseDuration, toMicroseconds } from '../shared/duration.js';
import { HindcastError } from '../shared/errors.js';
import { type Instant, isLocalTime, offsetOf, requireInstant, type TimeInput } from '../shared/instant.js';
import type { Reporter } from '../shared/reporter.js';
import { grouped, quote } from '../shared/wording.js';
import type { ReadOptions } from '../values/read-options.js';

/** Entity rows that Hindcast generates, ordered by time and then key. */
export interface ScheduleOptions {
  /** For each of these times, one row for each key seen by then. */
  readonly at?: TimeInput | readonly TimeInput[];
  /** With `to` alone, one row for each key and time of the first lookup's table or log, with `from <= time < to`. */
  readonly from?: TimeInput;
  readonly to?: TimeInput;
  /** A duration such as `7d`, or calendar months such as `1mo`. It stands for `at` with each step from `from`, before `to`. */
  readonly every?: string;
  /** A duration such as `90d`. Keeps only the keys that have a row or event in that long before the time. */
  readonly activeWithin?: string;
}

/** A span of time in which each of the first lookup's own rows becomes an entity row. */
export interface Period {
  readonly start: Instant;
  readonly end: Instant;
}

/** Listed times go into the text of a statement, whose size is limited. */
const MAX_LISTED_TIMES = 5000;
/** More steps than this are most likely a wrong unit, as `1m` for `1mo`. */
const MAX_STEPS = 100_000;
const MONTHS = /^(\d{1,5})mo$/;

function positiveDuration(text: string, option: string, hint = DURATION_HINT): Duration {
  const duration = typeof text === 'string' ? parseDuration(text) : undefined;
  if (duration === undefined) throw new HindcastError(`${option}: ${quote(String(text))} is not a duration. ${hint}`);
  if (duration === 0) throw new HindcastError(`${option} must be longer than 0.`);
  return duration;
}

/** The same day and time of a later month, or of its last day if the month is too short. */
function addMonths(wall: Instant, months: number): Instant {
  const micros = ((wall % 1000n) + 1000n) % 1000n;
  const date = new Date(Number((wall - micros) / 1000n));
  const day = date.getUTCDate();
  // Day 0 of a month is the last day of the month before it.
  date.setUTCMonth(date.getUTCMonth() + months + 1, 0);
  date.setUTCDate(Math.min(day, date.getUTCDate()));
  return BigInt(date.getTime()) * 1000n + micros;
}

function tooManyTimes(option: string, most: number, advice: string): HindcastError {
  return new HindcastError(`${option} gives more than ${grouped(most)} times. ${advice}`);
}

/** Each time is counted from the start, so a short month moves no later one. The calendar is that of `offset`. */
function monthlyTimes({ start, end }: Period, months: number, offset: bigint): EntityTimes {
  const listed: Instant[] = [];
  for (let time = start; time < end; time = addMonths(start + offset, months * listed.length) - offset) {
    if (listed.push(time) > MAX_LISTED_TIMES) throw tooManyTimes('--every', MAX_LISTED_TIMES, 'Shorten the period.');
  }
  return { listed };
}

function steppedTimes(period: Period, every: string, from: TimeInput): EntityTimes {
  const months = Number(MONTHS.exec(every)?.[1]);
  if (months === 0) throw new HindcastError('--every must be longer than 0.');
  if (months > 0) return monthlyTimes(period, months, offsetOf(from));
  const step = toMicroseconds(positiveDuration(every, '--every', `${DURATION_HINT} For calendar months, write 1mo.`));
  const count = (period.end - period.start + step - 1n) / step;
  if (count <= MAX_STEPS) return { first: period.start, step, count };
  throw tooManyTimes(`--every ${every}`, MAX_STEPS, 'Take longer steps, or a shorter period. A month is 1mo.');
}

function listedTimes(at: TimeInput | readonly TimeInput[]): EntityTimes {
  const listed = [...new Set([at].flat().map((time) => requireInstant(time, '--at')))].sort((a, b) => Number(a - b));
  if (listed.length === 0) throw new HindcastError('--at is an empty list. Give at least one time.');
  if (listed.length > MAX_LISTED_TIMES) throw tooManyTimes('--at', MAX_LISTED_TIMES, 'Use --from, --to and --every.');
  return { listed };
}

/** Checks the options, and says which rows they stand for. Undefined if none of them is given. */
export function parseSchedule({ at, from, to, every, activeWithin }: ScheduleOptions): Schedule | Period | undefined {
  const within = activeWithin === undefined ? undefined : positiveDuration(activeWithin, '--active-within');
  if (within !== undefined && at === undefined && every === undefined) {
    throw new HindcastError('--active-within goes with --at, or with --from, --to and --every.');
  }
  if (from === undefined && to === undefined && every === undefined) {
    return at === undefined ? undefined : { times: listedTimes(at), activeWithin: within, option: '--at' };
  }
  if (at !== undefined)
    throw new HindcastError('--at does not go with --from, --to or --every. Give one or the other.');
  if (from === undefined || to === undefined) {
    const absent = [...(from === undefined ? ['--from TIME'] : []), ...(to === undefined ? ['--to TIME'] : [])];
    throw new HindcastError(`a period needs both its ends. Add ${absent.join(' and ')}.`);
  }
  const period = { start: requireInstant(from, '--from'), end: requireInstant(to, '--to') };
  if (period.start >= period.end) throw new HindcastError('--from must be before --to, which is left out.');
  if (every === undefined) return period;
  return { times: steppedTimes(period, every, from), activeWithin: within, option: '--every' };
}

/** Warns if `--timezone` is given with a time that has no offset. Such a time is UTC here, unlike one in `--split`. */
export function warnOfLocalTimes(reporter: Reporter, { at, from, to, timezone }: ScheduleOptions & ReadOptions): void {
  const local = [at, from, to].flat().find((time) => typeof time === 'string' && isLocalTime(time));
  if (local === undefined || (timezone ?? 'UTC') === 'UTC') return;
  reporter.warn(
    `--timezone does not apply to --at, --from and --to, so ${local} is read as UTC. Give it an offset, as in 2025-03-01T00:00+01:00.`,
  );
}
