import { setTimeout } from 'node:timers/promises';
import type { EventLog } from '../definitions/model.js';
import type { Project } from '../engine/workspace.js';
import { catchUpLog, isBehind } from '../live/feed.js';
import { layoutOf } from '../live/layout.js';
import { type Heads, LiveReader } from '../live/live-reader.js';
import type { LiveSpace } from '../stores/live-space.js';
import { keyText } from '../stores/online-row.js';
import type { Key, OnlineStore } from '../stores/online-store.js';
import { Batcher } from './batcher.js';
import type { Clock } from './clock.js';
import type { Match } from './look-up.js';

const KEYS_PER_BATCH = 2000;
/** While a log is being read, its online state is compared with its history this often. */
const CHECK_MS = 1000;
/** How long a request waits for ClickHouse to answer that check, so that Redis can serve without it. */
const CHECK_TIMEOUT_MS = 1000;

/**
 * Finds rows of the history that are not online, and puts them there. A killed writer leaves such rows, but they were
 * not acknowledged, so a request need not wait for them. A store that restarts from a snapshot lacks acknowledged ones,
 * so the first request after connecting does wait.
 */
class LagWatch {
  readonly #project: Project;
  readonly #log: EventLog;
  /** The store's session when it was last known to be up to date. */
  #session: number | undefined;
  #checkedAt = -Infinity;
  #running: Promise<void> | undefined;
  /** True once the running check has found rows missing. */
  #isBehind = false;
  /** True if the last check got no answer in time. Requests then go on without waiting. */
  #unreachable = false;

  constructor(project: Project, log: EventLog) {
    this.#project = project;
    this.#log = log;
  }

  /** Call it after a read. If it returns a promise, wait for that and read again. */
  afterRead({ session }: LiveSpace): Promise<void> | undefined {
    const age = performance.now() - this.#checkedAt;
    const isTrusted = session === this.#session;
    const wasIdle = !this.#running && age > 3 * CHECK_MS;
    if (age > CHECK_MS || !(isTrusted || this.#unreachable)) this.#start(session);
    if (isTrusted && !wasIdle) return undefined;
    return this.#unreachable && !this.#isBehind ? undefined : this.#wait(isTrusted);
  }

  #start(session: number): void {
    if (this.#running) return;
    this.#running = this.#check(session).finally(() => {
      [this.#running, this.#checkedAt] = [undefined, performance.now()];
    });
    this.#running.catch(() => {});
  }

  async #check(session: number): Promise<void> {
    const behind = await isBehind(this.#project, this.#log).catch(() => undefined);
    this.#unreachable = behind === undefined;
    this.#isBehind = behind ?? this.#isBehind;
    if (this.#isBehind) await catchUpLog(this.#project, this.#log);
    this.#isBehind = false;
    if (behind !== undefined) this.#session = session;
  }

  async #wait(isTrusted: boolean): Promise<void> {
    const running = this.#running;
    const late = setTimeout(CHECK_TIMEOUT_MS, true, { ref: false });
    const isLate = await Promise.race([running?.catch(() => {}), late]);
    if (this.#isBehind && !isTrusted) await running;
    else if (isLate && !isTrusted) this.#unreachable = true;
  }
}

/** A watch lives as long as that definition of the log is in use. */
const watches = new WeakMap<EventLog, LagWatch>();

/** A live log's row for each key at the clock's time. Undefined if the store holds nothing of the log. */
export type LiveRows = (keys: readonly (Key | undefined)[], clock: Clock) => Promise<Match[] | undefined>;

export function liveRows(project: Project, store: OnlineStore, log: EventLog, features: readonly string[]): LiveRows {
  const layout = layoutOf(log);
  const space = store.live(project, layout.space);
  const reader = new LiveReader(project, space, layout, features);
  const watch = watches.get(log) ?? new LagWatch(project, log);
  watches.set(log, watch);
  const limits = { concurrency: store.concurrentReads, size: KEYS_PER_BATCH, sizeOf: (keys: string[]) => keys.length };
  const batcher = new Batcher(limits, async (requests): Promise<(Heads | undefined)[]> => {
    const keys = requests.flat();
    let found = await reader.heads(keys);
    const checking = found && watch.afterRead(space);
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
