import type { Migration } from '../compiler/tables/migration.js';
import { type EventLog, isLive, type Model } from '../definitions/model.js';
import { isWritable } from '../definitions/sources/source-kinds.js';
import { type HeldLock, onlineLock, withLock } from '../engine/locks/lock.js';
import type { Workspace } from '../engine/workspace.js';
import { catchUpLog, isBehind, openLiveLog } from '../live/feed.js';
import { laterEdition } from '../live/header.js';
import { isFed, layoutOf, ownerOf } from '../live/layout.js';
import { buildAhead, rebuildLive } from '../live/rebuild.js';
import { type Materialization, readMaterializations } from '../registry/materializations.js';
import type { Applied } from '../registry/registry.js';
import { HindcastError } from '../shared/errors.js';
import { onlineStoreKindOf } from '../stores/online-store-kinds.js';
import { earlierOnlineStore } from '../stores/open-online-store.js';
import { EMPTY_MODEL } from './diff.js';
import { migrationsOf } from './plan.js';

const spaceName = (log: EventLog): string => layoutOf(log).space;

/** The names of the spaces that a model's live logs use in the online store. */
export const liveSpacesOf = ({ views }: Model): string[] => views.filter(isLive).map(spaceName);

/** Whether every stored value stays under the name that it has. */
function movesNothing({ before, after, broken, stored }: Migration): boolean {
  return !broken && before.name === after.name && [...stored].every(([name, origin]) => name === origin.name);
}

/**
 * What an apply does for live logs. Their online state is never migrated: if it no longer fits, it is built again from
 * the history, where possible before the commit.
 */
export class LiveLogs {
  readonly #workspace: Workspace;
  readonly #applied: Applied | undefined;
  readonly #earlier: readonly EventLog[];
  readonly #logs: readonly EventLog[];
  readonly #migrations: ReadonlyMap<string, Migration>;
  readonly #builtAhead = new Set<EventLog>();
  /** The earlier logs that were being served until this apply hid them, by name. */
  readonly #hidden = new Set<string>();
  #states: ReadonlyMap<string, Materialization> = new Map();

  constructor(workspace: Workspace, applied: Applied | undefined, model: Model) {
    this.#workspace = workspace;
    this.#applied = applied;
    this.#earlier = applied?.model.views.filter(isLive) ?? [];
    this.#logs = model.views.filter(isLive);
    this.#migrations = migrationsOf(applied?.model ?? EMPTY_MODEL, model);
  }

  /** The logs whose writers must wait for the commit, because it changes which live state they keep up. */
  get owners(): string[] {
    const leaving = this.#earlier.filter((log) => !this.#logs.some((next) => spaceName(next) === spaceName(log)));
    return [...leaving, ...this.#logs.filter((log) => !this.#staysValid(log))].map((log) => ownerOf(log).name);
  }

  /** Runs with no lock on any view. `approve` is called first, if there is anything to build. */
  async prepare(held: HeldLock, approve: () => Promise<unknown>): Promise<void> {
    if (!this.#applied || this.#logs.length === 0) return;
    this.#states = await readMaterializations(this.#workspace, this.#applied);
    for (const log of this.#logs.filter((one) => isFed(one) && !this.#isInUse(one))) {
      const migration = this.#migrations.get(ownerOf(log).name);
      if (!migration || migration.broken || !isWritable(migration.before.source)) continue;
      if (this.#builtAhead.size === 0) await approve();
      this.#workspace.reporter.progress(`preparing the live state of ${log.name}`);
      await buildAhead(this.#workspace, log, migration, this.#lastRun(log)?.end, held);
      this.#builtAhead.add(log);
    }
  }

  /** Hides any state that the new definitions would misread. The `owners` must be locked. */
  async beforeCommit(): Promise<void> {
    for (const log of this.#logs) if (!this.#staysValid(log) && !this.#builtAhead.has(log)) await this.#hide(log);
  }

  /** Hides the state that writers no longer keep up, so that its readers load the new definitions. */
  async afterCommit(): Promise<void> {
    const wanted = this.#logs.map(spaceName);
    for (const log of this.#earlier) if (!wanted.includes(spaceName(log))) await this.#hide(log);
  }

  /** Builds what is missing. A log with a source is first filled by a materialize, as any other log is. */
  async finish(): Promise<void> {
    const workspace = this.#workspace;
    for (const log of this.#logs) {
      const last = this.#lastRun(log);
      if ((await openLiveLog(workspace, log)).header) {
        if (await isBehind(workspace, log)) await catchUpLog(workspace, log);
      } else if (isFed(log) || last || this.#hidden.has(this.#earlierName(log))) {
        workspace.reporter.progress(`building the live state of ${log.name}`);
        await withLock(workspace, onlineLock(log), 'apply', () => rebuildLive(workspace, log, last?.end)).catch(
          (error: unknown) => {
            if (!(error instanceof HindcastError) || workspace.signal?.aborted) throw error;
            workspace.reporter.warn(`${log.name} is null online until a materialize succeeds: ${error.message}`);
          },
        );
      }
    }
    if (!this.#applied || !this.#isMoving || this.#earlier.length === 0) return;
    await (await earlierOnlineStore(workspace, this.#applied.onlineStore))?.prune(workspace, [], []);
  }

  get #isMoving(): boolean {
    return this.#applied?.onlineStore !== onlineStoreKindOf(this.#workspace).name;
  }

  #isInUse(log: EventLog): boolean {
    return this.#earlier.some((earlier) => spaceName(earlier) === spaceName(log));
  }

  #staysValid(log: EventLog): boolean {
    const migration = this.#migrations.get(ownerOf(log).name);
    return this.#isInUse(log) && !this.#isMoving && migration !== undefined && movesNothing(migration);
  }

  /** It is empty for a new log. */
  #earlierName({ name }: EventLog): string {
    return this.#migrations.get(name)?.before.name ?? '';
  }

  #lastRun(log: EventLog): Materialization | undefined {
    return this.#states.get(this.#earlierName(log));
  }

  async #hide(log: EventLog): Promise<void> {
    const { space, header } = await openLiveLog(this.#workspace, log);
    if (!header) return;
    await space.removeHeader(laterEdition(header));
    this.#hidden.add(log.name);
  }
}
