import { isLive } from '../definitions/model.js';
import type { Project } from '../engine/workspace.js';
import { present } from '../shared/errors.js';
import type { Key, OnlineStore, Read } from '../stores/online-store.js';
import { Batcher } from './batcher.js';
import type { Clock } from './clock.js';
import { liveRows } from './live-rows.js';
import type { Match, Matches } from './look-up.js';
import { expireUnfilled, recentlyUnfilled } from './unfilled-logs.js';

const KEYS_PER_BATCH = 2000;

/** For each read, the key of each entity row. */
type Keys = readonly (readonly (Key | undefined)[])[];

export interface Fetched {
  /** For each read, what is stored for each entity row. */
  readonly matches: readonly Matches[];
  /** The views whose online table does not exist, under the definitions that these reads were prepared from. */
  readonly absent: readonly string[];
}

/** All waiting requests share one round trip. */
function storedRowFetcher(
  project: Project,
  store: OnlineStore,
  reads: readonly Read[],
): (keys: Keys) => Promise<Fetched> {
  if (reads.length === 0) return async () => ({ matches: [], absent: [] });
  const read = store.reader(project, reads);
  const hasLogs = reads.some(({ view }) => view.kind === 'events');
  const limits = {
    concurrency: store.concurrentReads,
    size: KEYS_PER_BATCH,
    sizeOf: (keys: Keys) => keys[0]?.length ?? 0,
  };
  const batcher = new Batcher(limits, async (requests): Promise<Fetched[]> => {
    const wanted = reads.map((_, index) => {
      const keys: Key[] = [];
      for (const request of requests) for (const key of request[index] ?? []) if (key) keys.push(key);
      return keys;
    });
    // This comes before the read, or a materialize between the two could make a missing row pass for a count of 0.
    const unfilled = hasLogs ? await Promise.all(reads.map(({ view }) => recentlyUnfilled(project, view))) : [];
    const found = await read(wanted);
    const absent = reads.filter((_, index) => !found[index]).map(({ view }) => view.name);
    // A log's table has just been lost. It may be created again, empty, before the next request.
    expireUnfilled(reads.filter((_, index) => !found[index] && unfilled[index]?.length === 0).map(({ view }) => view));
    const cursors = found.map((rows) => rows?.values());
    return requests.map((request) => ({
      matches: request.map((keys, index) => {
        const cursor = cursors[index];
        const rows = keys.map((key): Match => (key && cursor ? cursor.next().value : 'unknown'));
        return { rows, unfilled: unfilled[index] ?? [] };
      }),
      absent,
    }));
  });
  return (keys) => batcher.add(keys);
}

/** Returns a function that performs `reads` for one request. A live log's rows are computed for the clock's time. */
export function rowFetcher(
  project: Project,
  store: OnlineStore,
  reads: readonly Read[],
): (keys: Keys, clock: Clock) => Promise<Fetched> {
  const live = reads.map(({ view, features }) => (isLive(view) ? liveRows(project, store, view, features) : undefined));
  const ofStored = <T>(items: readonly T[]): T[] => items.filter((_, index) => !live[index]);
  const fetchStored = storedRowFetcher(project, store, ofStored(reads));
  if (!live.some(Boolean)) return fetchStored;
  return async (keys, clock) => {
    const [stored, ...computed] = await Promise.all([
      fetchStored(ofStored(keys)),
      ...live.map((read, index) => read?.(keys[index] ?? [], clock)),
    ]);
    const others = stored.matches.values();
    const matches = keys.map((ofRead, index): Matches => {
      if (!live[index]) return present(others.next().value, 'matches');
      return { rows: computed[index] ?? ofRead.map(() => 'unknown'), unfilled: [] };
    });
    const absent = reads.filter((_, index) => live[index] && !computed[index]).map(({ view }) => view.name);
    return { matches, absent: [...stored.absent, ...absent] };
  };
}
