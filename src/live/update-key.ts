import { compareIntegers, exact, type StoredInteger } from '../aggregations/summaries/stored.js';
import { present } from '../shared/errors.js';
import {
  type Chunk,
  type Folded,
  floorOf,
  type Horizon,
  hasValues,
  type KeyEvents,
  type LiveEvent,
  mergeCapped,
  type States,
  seriesOf,
} from './key-state.js';
import type { Layout, Slot } from './layout.js';

// Applies a few changes to one key. An event is removed by summarizing its chunk again, never by subtraction.

export interface KeyChanges {
  readonly added: readonly LiveEvent[];
  readonly removed: readonly LiveEvent[];
}

export interface UpdatedKey extends KeyEvents {
  /** The new chunks, with their events. */
  readonly sealed: readonly (readonly [Chunk, readonly LiveEvent[]])[];
}

/** The states of some events, merged with the `earlier` ones. */
function summarize(
  slots: readonly Slot[],
  events: readonly LiveEvent[],
  most: number,
  wanted: (slot: Slot) => boolean,
  earlier: States = [],
): States {
  return slots.map((slot, index) => {
    if (!wanted(slot)) return null;
    const series = seriesOf([events], slot.cell);
    const parts = hasValues(earlier, slot) ? [earlier[index] ?? null] : [];
    if (series.times.length > 0) parts.push(slot.summary.of(series));
    return mergeCapped(slot, parts, most);
  });
}

function newestOf(times: readonly (StoredInteger | undefined)[]): StoredInteger | undefined {
  let newest: StoredInteger | undefined;
  for (const time of times)
    if (time !== undefined && (newest === undefined || exact(time) > exact(newest))) newest = time;
  return newest;
}

/** Events before the result may be folded. A key with no events has no such time. */
function floorFor({ reach }: Layout, horizon: Horizon, { folded, chunks, loose }: KeyEvents): number | bigint {
  const newest = newestOf([folded?.[0], chunks.at(-1)?.[1], ...loose.map((event) => event[0])]);
  if (newest === undefined) return -Infinity;
  const floor = floorOf(horizon, BigInt(newest), reach);
  return Number.isSafeInteger(Number(floor)) ? Number(floor) : floor;
}

/** How many of the chunks start at or before a time. */
function startedBy(chunks: readonly Chunk[], time: StoredInteger): number {
  let [low, high] = [0, chunks.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (exact(present(chunks[middle], 'chunk')[0]) <= exact(time)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The chunks whose events `updateKey` needs. If there are any, the loose events go into chunks too. */
export function chunksToOpen(layout: Layout, horizon: Horizon, state: KeyEvents, changes: KeyChanges): Chunk[] {
  const { chunks } = state;
  if (chunks.length === 0) return [];
  const loose = [...state.loose, ...changes.added];
  const nearest = ([time]: LiveEvent): Chunk => present(chunks[Math.max(0, startedBy(chunks, time) - 1)], 'chunk');
  const floor = floorFor(layout, horizon, { ...state, loose });
  const needed = [
    ...chunks.filter(([, last]) => exact(last) < floor),
    ...changes.removed.filter((event) => exact(event[0]) <= exact(nearest(event)[1])).map(nearest),
  ];
  if (needed.length === 0 && loose.length <= layout.sizes.loose) return [];
  return [...new Set([...needed, ...loose.map(nearest)])];
}

/** The events without one copy of each removed one. Undefined if one of those is not there. */
function without(events: LiveEvent[], removed: readonly LiveEvent[]): LiveEvent[] | undefined {
  if (removed.length === 0) return events;
  const times = new Set(removed.map(([time]) => time));
  const wanted = new Map<string, number>();
  for (const text of removed.map((event) => JSON.stringify(event))) wanted.set(text, (wanted.get(text) ?? 0) + 1);
  const rest = events.filter((event) => {
    const copies = times.has(event[0]) ? (wanted.get(JSON.stringify(event)) ?? 0) : 0;
    if (copies > 0) wanted.set(JSON.stringify(event), copies - 1);
    return copies === 0;
  });
  return rest.length + removed.length === events.length ? rest : undefined;
}

/** Cuts events into runs that overlap neither each other nor the `kept` chunks. */
function cutIntoRuns(events: LiveEvent[], kept: readonly Chunk[], size: number): LiveEvent[][] {
  const gaps = new Map<number, LiveEvent[]>();
  for (const event of events.sort((a, b) => compareIntegers(a[0], b[0]))) {
    const gap = startedBy(kept, event[0]);
    if (!gaps.get(gap)?.push(event)) gaps.set(gap, [event]);
  }
  const runs: LiveEvent[][] = [];
  for (const [gap, some] of gaps) {
    // The newest chunk fills up with new events. An older one is split evenly, to leave room for late ones.
    const length = gap === kept.length ? size : Math.ceil(some.length / Math.ceil(some.length / size));
    let start = 0;
    while (start < some.length) {
      let end = start + length;
      while (end < some.length && some[end]?.[0] === some[end - 1]?.[0]) end++;
      runs.push(some.slice(start, end));
      start = end;
    }
  }
  return runs;
}

function fold({ slots, sizes }: Layout, folded: Folded | null, events: readonly LiveEvent[]): Folded | null {
  const newest = newestOf([folded?.[0], ...events.map(([time]) => time)]);
  if (events.length === 0 || newest === undefined) return folded;
  return [newest, summarize(slots, events, sizes.everyValue, ({ lasting }) => lasting, folded?.[1])];
}

/**
 * A key's state after some changes. `opened` has the events of `chunksToOpen`. The result is undefined if the changes
 * need events that are already folded, so that the key must be built again from the history.
 */
export function updateKey(
  layout: Layout,
  horizon: Horizon,
  state: KeyEvents,
  changes: KeyChanges,
  opened: ReadonlyMap<Chunk, readonly LiveEvent[]>,
  tag: string,
): UpdatedKey | undefined {
  const { slots, sizes } = layout;
  const chunks = state.chunks.filter((chunk) => !opened.has(chunk));
  const events = without(state.loose.concat(changes.added, ...opened.values()), changes.removed);
  if (!events) return undefined;
  const floor = floorFor(layout, horizon, { folded: state.folded, chunks, loose: events });
  // Without its newest event, a key must be answered from an earlier time.
  if (changes.removed.length > 0 && state.folded && exact(state.folded[0]) >= floor) return undefined;
  const loose = events.filter(([time]) => exact(time) >= floor);
  const old = loose.length === events.length ? [] : events.filter(([time]) => exact(time) < floor);
  const folded = fold(layout, state.folded, old);
  if (loose.length <= sizes.loose) return { folded, chunks, loose, sealed: [] };
  const sealed = cutIntoRuns(loose, chunks, sizes.chunk).map((run): [Chunk, LiveEvent[]] => {
    const [[first], [last]] = [present(run[0], 'event'), present(run.at(-1), 'event')];
    return [[first, last, run.length, tag, summarize(slots, run, sizes.chunkTally, () => true)], run];
  });
  const all = [...chunks, ...sealed.map(([chunk]) => chunk)].sort((a, b) => compareIntegers(a[0], b[0]));
  return { folded, chunks: all, loose: [], sealed };
}
