import { setTimeout } from 'node:timers/promises';
import type { Project } from '../engine/workspace.js';
import { fittedStamp } from '../registry/fitted-versions.js';
import { readApplied, requireApplied } from '../registry/registry.js';
import { HindcastError } from '../shared/errors.js';
import { Definitions } from './definitions.js';

/** Definitions that were checked longer ago than this are checked again before they are used. */
export const FRESH_MS = 1000;
/** How long a request waits for that check. Redis can serve on while ClickHouse is away. */
const PATIENCE_MS = 1000;

/** Keeps a project's definitions in memory, and follows each apply and fit. */
export class LiveDefinitions {
  readonly project: Project;
  #current: Definitions | undefined;
  #checkedAt = -Infinity;
  #expiredAt = -Infinity;
  #last: Promise<unknown> = Promise.resolve();
  #next: Promise<Definitions> | undefined;
  /** A check has failed or is slow, so requests do not wait for another. */
  #away = false;

  constructor(project: Project) {
    this.project = project;
  }

  /**
   * Runs `work` on the definitions. A failure may only mean that those in memory are a moment behind, so it runs once
   * more if there are newer ones and the failure is `repeatable`.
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

  /** Sees every change that was made before the call. Calls that come together share one check. */
  check(): Promise<Definitions> {
    if (this.#next) return this.#next;
    this.#next = this.#last.then(() => {
      this.#next = undefined;
      return this.#load();
    });
    this.#last = this.#next.catch(() => {});
    return this.#next;
  }

  /** Has the next request check first. */
  expire(): void {
    this.#expiredAt = performance.now();
  }

  /** Checks the definitions, but makes do with the known ones while ClickHouse does not answer. */
  async #recent(): Promise<Definitions> {
    if (!this.#current) return this.check();
    const checked = this.check().catch(() => undefined);
    const newest = this.#away
      ? undefined
      : await Promise.race([checked, setTimeout(PATIENCE_MS, undefined, { ref: false })]);
    this.#away = !newest;
    return this.#current ?? this.check();
  }

  async #load(): Promise<Definitions> {
    const { project } = this;
    const began = performance.now();
    const [found, fitted] = await Promise.all([this.#current && readApplied(project), fittedStamp(project)]);
    if (!found) this.#current = undefined;
    const { model, revision, record } = found ?? (await requireApplied(project));
    // Revisions start again after a teardown.
    const stamp = `${revision} ${record.appliedAt} ${fitted}`;
    if (this.#current?.stamp !== stamp) this.#current = new Definitions(project, model, stamp);
    this.#checkedAt = began;
    this.#away = false;
    return this.#current;
  }
}
