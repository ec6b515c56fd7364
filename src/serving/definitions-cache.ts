import { setTimeout } from 'node:timers/promises';
import type { Project } from '../engine/workspace.js';
import { fittedStamp } from '../registry/fitted-versions.js';
import { readApplied, requireApplied } from '../registry/registry.js';
import { HindcastError } from '../shared/errors.js';
import { Definitions } from './definitions.js';
import { RequestLog } from './log/request-log.js';
import { expireUnfilled } from './unfilled-logs.js';

/** Definitions that were checked longer ago than this are checked again before they are used. */
export const FRESH_MS = 1000;
/**
 * How long a request waits for that check before using the cached definitions. This lets a Redis online store keep
 * serving while ClickHouse is down.
 */
const CHECK_TIMEOUT_MS = 1000;

/** Caches a project's applied definitions in memory, and reloads them after an apply or a fit. */
export class DefinitionsCache {
  readonly project: Project;
  /** It is made before any server that uses it, and so is closed after that server has answered its last request. */
  readonly log: RequestLog;
  #current: Definitions | undefined;
  #checkedAt = -Infinity;
  #expiredAt = -Infinity;
  #last: Promise<unknown> = Promise.resolve();
  #next: Promise<Definitions> | undefined;
  /** True after a check has failed or timed out. Requests then use the cached definitions without waiting. */
  #unreachable = false;

  constructor(project: Project) {
    this.project = project;
    this.log = new RequestLog(project);
  }

  /**
   * Runs `work` with the cached definitions. It may fail only because they are slightly out of date, so it is retried
   * once if the error is `repeatable` and the registry has newer definitions.
   */
  async use<T>(
    work: (definitions: Definitions) => Promise<T>,
    repeatable: (error: HindcastError) => boolean,
  ): Promise<T> {
    const fresh = this.#checkedAt > this.#expiredAt && performance.now() - this.#checkedAt < FRESH_MS;
    const definitions = (fresh && this.#current) || (await this.#recent());
    try {
      return await work(definitions);
    } catch (error) {
      const newer = error instanceof HindcastError && repeatable(error) ? await this.#recent() : definitions;
      if (newer === definitions) throw error;
      return work(newer);
    }
  }

  /** Reads the registry. The result includes every change made before this call. Concurrent calls share one read. */
  check(): Promise<Definitions> {
    if (this.#next) return this.#next;
    this.#next = this.#last.then(() => {
      this.#next = undefined;
      return this.#load();
    });
    this.#last = this.#next.catch(() => {});
    return this.#next;
  }

  /** Makes the next request check the registry before it uses the cached definitions. */
  expire(): void {
    this.#expiredAt = performance.now();
    expireUnfilled(this.#current?.model.views ?? []);
  }

  /** Checks the registry, but falls back to the cached definitions while ClickHouse does not answer. */
  async #recent(): Promise<Definitions> {
    if (!this.#current) return this.check();
    const checked = this.check().catch(() => undefined);
    const newest = this.#unreachable
      ? undefined
      : await Promise.race([checked, setTimeout(CHECK_TIMEOUT_MS, undefined, { ref: false })]);
    this.#unreachable = !newest;
    return this.#current ?? this.check();
  }

  async #load(): Promise<Definitions> {
    const { project } = this;
    const began = performance.now();
    const [found, fitted] = await Promise.all([this.#current && readApplied(project), fittedStamp(project)]);
    if (!found) this.#current = undefined;
    const { model, revision, record } = found ?? (await requireApplied(project));
    // The revision alone is not unique, because numbering restarts after a teardown.
    const stamp = `${revision} ${record.appliedAt} ${fitted}`;
    if (this.#current?.stamp !== stamp) this.#current = new Definitions(project, model, stamp);
    this.#checkedAt = began;
    this.#unreachable = false;
    return this.#current;
  }
}
