import { exact, type Stored, type StoredInteger } from '../aggregations/summaries/stored.js';
import type { Series } from '../aggregations/summaries/summary.js';
import { type Instant, now } from '../shared/instant.js';
import { SEQUENCE_DIGITS } from '../stores/live-space.js';
import type { Slot } from './layout.js';

// A key's head is its sequence, and then the JSON list `[folded, chunks, loose]`. A chunk is a JSON list of events.
// Each event of the key is in exactly one of the three.

/** An event's time, and then its cells. */
export type LiveEvent = readonly [time: StoredInteger, ...cells: Stored[]];

/** A partial result for each slot. It means nothing where its counter is 0, and is null for a tally that is too long. */
export type States = readonly Stored[];

/** Events that are stored apart from the head. The times of two chunks never overlap. */
export type Chunk = readonly [first: StoredInteger, last: StoredInteger, size: number, tag: string, states: States];

/** What remains of the events that are too old to be needed on their own. Only the `lasting` slots are filled. */
export type Folded = readonly [newest: StoredInteger, states: States];

export interface KeyState {
  /** The head reflects every row of the history up to this sequence. */
  readonly through: bigint;
  readonly folded: Folded | null;
  /** In order of time. */
  readonly chunks: readonly Chunk[];
  /** In no order. They may be older than the chunks. */
  readonly loose: readonly LiveEvent[];
}

export type KeyEvents = Omit<KeyState, 'through'>;

export function parseEvents(head: string): KeyEvents {
  const [folded, chunks, loose] = JSON.parse(head.slice(SEQUENCE_DIGITS));
  return { folded, chunks, loose };
}

export function parseHead(head: string): KeyState {
  return { ...parseEvents(head), through: BigInt(head.slice(0, SEQUENCE_DIGITS)) };
}

/** Puts a head together from the JSON texts of its parts. */
export function headText(through: bigint, folded: string, chunks: string, loose: string): string {
  return `${`${through}`.padStart(SEQUENCE_DIGITS, '0')}[${folded},${chunks},${loose}]`;
}

/** A key with no head. It may be one of those that were left out, whose newest event is at most `dropped`. */
export function unseenKey(dropped: StoredInteger | undefined): KeyEvents {
  return { folded: dropped === undefined ? null : [dropped, []], chunks: [], loose: [] };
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
