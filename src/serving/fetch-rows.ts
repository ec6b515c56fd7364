import type { Project } from '../engine/workspace.js';
import type { Key, OnlineStore, Read } from '../stores/online-store.js';
import { Batcher } from './batcher.js';
import type { Match } from './look-up.js';

const KEYS_PER_BATCH = 2000;

/** For each read, the key of each entity row. */
type Keys = readonly (readonly (Key | undefined)[])[];

export interface Fetched {
  /** For each read, what is stored for each entity row. */
  readonly matches: readonly (readonly Match[])[];
  /** The views whose online table does not exist, under the definitions that these reads were prepared from. */
  readonly absent: readonly string[];
}

/** Returns a function that performs `reads` for one request. All waiting requests share one round trip. */
export function rowFetcher(
  project: Project,
  store: OnlineStore,
  reads: readonly Read[],
): (keys: Keys) => Promise<Fetched> {
  if (reads.length === 0) return async () => ({ matches: [], absent: [] });
  const read = store.reader(project, reads);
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
