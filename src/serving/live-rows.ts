import type { EventLog } from '../definitions/model.js';
import type { Project } from '../engine/workspace.js';
import { checkLag } from '../live/lag-watch.js';
import { layoutOf } from '../live/layout.js';
import { type Heads, LiveReader } from '../live/live-reader.js';
import { keyText } from '../stores/online-row.js';
import type { Key, OnlineStore } from '../stores/online-store.js';
import { Batcher } from './batcher.js';
import type { Clock } from './clock.js';
import type { Match } from './look-up.js';

const KEYS_PER_BATCH = 2000;

/** A live log's row for each key at the clock's time. Undefined if the store holds nothing of the log. */
export type LiveRows = (keys: readonly (Key | undefined)[], clock: Clock) => Promise<Match[] | undefined>;

export function liveRows(project: Project, store: OnlineStore, log: EventLog, features: readonly string[]): LiveRows {
  const layout = layoutOf(log);
  const space = store.live(project, layout.space);
  const reader = new LiveReader(project, space, layout, features);
  const limits = { concurrency: store.concurrentReads, size: KEYS_PER_BATCH, sizeOf: (keys: string[]) => keys.length };
  const batcher = new Batcher(limits, async (requests): Promise<(Heads | undefined)[]> => {
    const keys = requests.flat();
    let found = await reader.heads(keys);
    const checking = found && checkLag(project, log, space.session);
    if (checking) found = await checking.then(() => reader.heads(keys));
    let end = 0;
    return requests.map(({ length }) => {
      end += length;
      return found && { header: found.header, heads: found.heads.slice(end - length, end) };
    });
  });
  return async (keys, clock) => {
    const texts = keys.flatMap((key) => (key ? [keyText(key)] : []));
    const heads = await batcher.add(texts);
    if (!heads) return undefined;
    const found = (await reader.values(texts, heads, clock.instant)).values();
    return keys.map((key): Match => {
      const values = key && found.next().value;
      return values ? { time: clock.now, until: null, values } : 'unknown';
    });
  };
}
