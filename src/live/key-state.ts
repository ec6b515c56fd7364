import { exact, type Stored, type StoredInteger } from '../aggregations/summaries/stored.js';
import type { Series } from '../aggregations/summaries/summary.js';
import { type Instant, now } from '../shared/instant.js';
import type { Slot } from './layout.js';

// Each event of a key is either loose, in a chunk, or folded.

/** An event's time, and then its cells. */
export type LiveEvent = readonly [time: StoredInteger, ...cells: Stored[]];

/** A partial result for each slot. It means nothing where its counter is 0, and is null for a tally that is too long. */
export type States = readonly Stored[];

/** Events that are stored apart from the head. The times of two chunks never overlap. */
export type Chunk = readonly [first: StoredInteger, last: StoredInteger, size: number, tag: string, states: States];

/** What remains of the events that are too old to be needed on their own. Only the `lasting` slots are filled. */
export type Folded = readonly [newest: StoredInteger, states: States];

export interface KeyEvents {
  readonly folded: Folded | null;
  /** In order of time. */
  readonly chunks: readonly Chunk[];
  /** In no order. They may be older than the chunks. */
  readonly loose: readonly LiveEvent[];
}

/** The tag is new for each write, so that one name never stands for two contents. */
export const chunkName = ([first, , , tag]: Chunk): string => `${tag}:${first}`;

/** The events of `from <= time < to` that count for a cell. */
export function seriesOf(
  lists: readonly (readonly LiveEvent[])[],
  cell: number,
  from: number | bigint = -Infinity,
  to: number | bigint = Infinity,
): Series {
  const [times, values]: [StoredInteger[], Stored[]] = [[], []];
  for (const events of lists) {
    for (const event of events) {
      const [time, value] = [exact(event[0]), event[cell] ?? null];
      if (value === null || time < from || time >= to) continue;
      times.push(event[0]);
      values.push(value);
    }
  }
  return { times, values };
}

/** Whether any event counts toward a slot of these states. */
export const hasValues = (states: States, { counter }: Slot): boolean => Boolean(states[counter]);

/** Merges the partial results of one slot. A tally of more than `most` values becomes null, and then stays so. */
export function mergeCapped({ summary }: Slot, states: readonly Stored[], most: number): Stored {
  const merged = states.length === 0 || states.includes(null) ? null : summary.merge(states);
  return summary.grows && Array.isArray(merged) && merged.length > most ? null : merged;
}

/** Allows for requests that are under way, and for servers whose clocks are behind this one's. */
const CLOCK_ALLOWANCE = 300_000_000n;

/** What decides from which time on a key must be answered: its newest event or `end`, but never after `present`. */
export interface Horizon {
  readonly present: Instant;
  readonly end?: Instant;
}

export const horizonNow = (end: Instant | undefined): Horizon => ({ present: now() - CLOCK_ALLOWANCE, end });

/** Events before this time may be folded. `floorSql` is the same rule. */
export function floorOf({ present, end }: Horizon, newest: Instant, reach: bigint): Instant {
  const latest = end !== undefined && end > newest ? end : newest;
  return (latest < present ? latest : present) - reach;
}
