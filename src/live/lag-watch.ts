import { setTimeout } from 'node:timers/promises';
import type { EventLog } from '../definitions/model.js';
import type { Project } from '../engine/workspace.js';
import { catchUpLog, isBehind } from './feed.js';

// While a live log is being read, its online state is compared with its history, and missing rows are put online. A
// killed writer leaves such rows, but they were not acknowledged, so a request need not wait for them. A store that
// restarts from a snapshot lacks acknowledged ones, so the first request after connecting to it does wait.

const CHECK_MS = 1000;
/** After this long with no check, a request waits briefly for one. */
const IDLE_MS = 3000;
/** How long a request waits for ClickHouse to answer, so that Redis can serve without it. */
const CHECK_TIMEOUT_MS = 1000;

/** Watches one definition of a log, for one session of the store. */
class LagWatch {
  readonly session: number;
  readonly #project: Project;
  readonly #log: EventLog;
  /** True once a check has found or made the store complete. */
  #isTrusted = false;
  /** True from when a check finds rows missing until they are online. */
  #isBehind = false;
  /** True if the last check got no answer in time. Requests then go on without waiting. */
  #unreachable = false;
  #checkedAt = -Infinity;
  #running: Promise<void> | undefined;

  constructor(project: Project, log: EventLog, session: number) {
    this.#project = project;
    this.#log = log;
    this.session = session;
  }

  afterRead(): Promise<void> | undefined {
    const age = performance.now() - this.#checkedAt;
    const isPressing = this.#isTrusted ? !this.#running && age > IDLE_MS : this.#isBehind || !this.#unreachable;
    if (!this.#running && (age > CHECK_MS || isPressing)) {
      this.#running = this.#check().finally(() => {
        [this.#running, this.#checkedAt] = [undefined, performance.now()];
      });
      this.#running.catch(() => {});
    }
    return isPressing ? this.#wait() : undefined;
  }

  async #check(): Promise<void> {
    const behind = await isBehind(this.#project, this.#log).catch(() => undefined);
    this.#unreachable = behind === undefined;
    this.#isBehind = behind ?? this.#isBehind;
    if (!this.#isBehind && this.#unreachable) return;
    if (this.#isBehind) await catchUpLog(this.#project, this.#log);
    [this.#isBehind, this.#isTrusted] = [false, true];
  }

  async #wait(): Promise<void> {
    const running = this.#running;
    const isLate = await Promise.race([running?.catch(() => {}), setTimeout(CHECK_TIMEOUT_MS, true, { ref: false })]);
    if (this.#isTrusted) return;
    if (this.#isBehind) await running;
    else if (isLate) this.#unreachable = true;
  }
}

const watches = new WeakMap<EventLog, LagWatch>();

/** Call it after a read, with the store's `session`. If it returns a promise, wait for that and read again. */
export function checkLag(project: Project, log: EventLog, session: number): Promise<void> | undefined {
  const known = watches.get(log);
  const watch = known?.session === session ? known : new LagWatch(project, log, session);
  if (watch !== known) watches.set(log, watch);
  return watch.afterRead();
}
