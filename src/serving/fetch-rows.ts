import type { Project } from '../engine/workspace.js';
import type { Key, OnlineStore, Read } from '../stores/online-store.js';
import { Batcher } from './batcher.js';
import type { Match } from './look-up.js';

const KEYS_PER_BATCH = 2000;
/** More reads at once would compete for ClickHouse's time, where fewer and larger ones share it. Redis queues them. */
const LANES = { clickhouse: 2, redis: 8 };

/** For each read, the key of each entity row. */
type Keys = readonly (readonly (Key | undefined)[])[];

export interface Fetched {
  /** For each read, what is stored for each entity row. */
  readonly matches: readonly (readonly Match[])[];
  /** The views that the store has no room for, as they were defined when the reads were prepared. */
  readonly absent: readonly string[];
}

/** Gives a function that makes these reads for one request, in one round trip with all others that are waiting. */
export function rowFetcher(
  project: Project,
  store: OnlineStore,
  reads: readonly Read[],
): (keys: Keys) => Promise<Fetched> {
  if (reads.length === 0) return async () => ({ matches: [], absent: [] });
  const read = store.reader(project, reads);
  const limits = { lanes: LANES[store.name], size: KEYS_PER_BATCH, sizeOf: (keys: Keys) => keys[0]?.length ?? 0 };
  const batcher = new Batcher(limits, async (requests): Promise<Fetched[]> => {
    const wanted = reads.map((_, index) => {
      const keys: Key[] = [];
      for (const request of requests) for (const key of request[index] ?? []) if (key) keys.push(key);
      return keys;
    });
    const found = await read(wanted);
    const absent = reads.filter((_, index) => !found[index]).map(({ view }) => view.name);
    const cursors = found.map((rows) => rows?.values());
    return requests.map((request) => ({
      matches: request.map((keys, index) => {
        const cursor = cursors[index];
        return keys.map((key): Match => (key && cursor ? cursor.next().value : 'unknown'));
      }),
      absent,
    }));
  });
  return (keys) => batcher.add(keys);
}
