import { setTimeout } from 'node:timers/promises';
import type { View } from '../definitions/model.js';
import type { Project } from '../engine/workspace.js';
import { readMaterializations } from '../registry/materializations.js';
import { lineageOf, readApplied } from '../registry/registry.js';
import { onlineStoreOf } from '../stores/open-online-store.js';

// A key with no online row has a count of 0, but only if a materialize has computed that count and its rows are still
// there. Otherwise the aggregation is "unfilled": nothing is known about any key, so it is null and NOT_FOUND.

/** A running server notices a loss of rows within this time. */
const FRESH_MS = 1000;
/** While an aggregation is unfilled, the server checks more often whether a materialize has filled it. */
const UNFILLED_FRESH_MS = 50;
/** How long a request waits for ClickHouse before it uses the last answer, so that Redis can serve without it. */
const CHECK_TIMEOUT_MS = 1000;

interface Unfilled {
  readonly names: readonly string[];
  /** Absent if every aggregation is filled. */
  readonly warning?: string;
}

async function findUnfilled(project: Project, log: View): Promise<Unfilled> {
  const all = log.features.map(({ name }) => name);
  const unfilled = (names: readonly string[], cause: string): Unfilled => ({
    names,
    warning: `${log.name} ${cause}, so ${names.join(', ')} ${names.length === 1 ? 'is' : 'are'} null online. Run "hindcast materialize".`,
  });
  const applied = await readApplied(project);
  const state = applied && (await readMaterializations(project, applied)).get(log.name);
  if (!state) return unfilled(all, 'has never been materialized');
  const store = await onlineStoreOf(project);
  if (!(await store.hasRows(project, log)) && (state.hadRows || state.store !== (await store.identity(project, log)))) {
    return unfilled(all, 'has lost its online rows');
  }
  const [, , , addedAt = []] = lineageOf(applied, log.name) ?? [];
  const added = addedAt.filter(([, basis]) => basis > state.basis).map(([name]) => name);
  return added.length === 0 ? { names: [] } : unfilled(added, 'has changed since its last materialize');
}

/** The names of a view's unfilled aggregations, with a warning if there are any. A table or a live log has none. */
export async function unfilledAggregations(project: Project, view: View): Promise<readonly string[]> {
  if (view.kind !== 'events' || view.live) return [];
  const { names, warning } = await findUnfilled(project, view);
  if (warning) project.reporter.warn(warning);
  return names;
}

/** Remembers a log's unfilled aggregations between requests, and warns each time that they change. */
class UnfilledCache {
  #known: Unfilled | undefined;
  #checkedAt = -Infinity;
  #expiredAt = -Infinity;
  #running: Promise<Unfilled> | undefined;
  #unreachable = false;

  async names(project: Project, log: View): Promise<readonly string[]> {
    const known = this.#known;
    const freshMs = known?.warning ? UNFILLED_FRESH_MS : FRESH_MS;
    if (known && this.#checkedAt > this.#expiredAt && performance.now() - this.#checkedAt < freshMs) return known.names;
    this.#running ??= this.#check(project, log).finally(() => {
      this.#running = undefined;
    });
    if (!known) return (await this.#running).names;
    const checked = this.#running.catch(() => undefined);
    if (this.#unreachable) return known.names;
    const newest = await Promise.race([checked, setTimeout(CHECK_TIMEOUT_MS, undefined, { ref: false })]);
    this.#unreachable = !newest;
    return (newest ?? known).names;
  }

  expire(): void {
    this.#expiredAt = performance.now();
  }

  async #check(project: Project, log: View): Promise<Unfilled> {
    const began = performance.now();
    const found = await findUnfilled(project, log);
    if (found.warning && found.warning !== this.#known?.warning) project.reporter.warn(found.warning);
    this.#known = found;
    this.#checkedAt = began;
    this.#unreachable = false;
    return found;
  }
}

/** A cache lives as long as that definition of the log is in use. */
const caches = new WeakMap<View, UnfilledCache>();

/** Like `unfilledAggregations`, for requests at low latency. The answer may be a second old. */
export async function recentlyUnfilled(project: Project, view: View): Promise<readonly string[]> {
  if (view.kind !== 'events') return [];
  const cache = caches.get(view) ?? new UnfilledCache();
  caches.set(view, cache);
  return cache.names(project, view);
}

/** Makes the next request for any of these views check again. */
export function expireUnfilled(views: readonly View[]): void {
  for (const view of views) caches.get(view)?.expire();
}
