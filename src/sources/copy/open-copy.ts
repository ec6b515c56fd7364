import { randomUUID } from 'node:crypto';
import { offlineTable } from '../../compiler/site.js';
import { type History, historyOf } from '../../compiler/tables/history.js';
import type { View } from '../../definitions/model.js';
import { type HeldLock, historyLock, withLock } from '../../engine/locks/lock.js';
import { exchangeTables } from '../../engine/tables.js';
import type { Workspace } from '../../engine/workspace.js';
import { EarlierFilesAffected } from '../../files/input.js';
import { currentView } from '../../registry/registry.js';
import { digest } from '../../shared/digest.js';
import { HindcastError } from '../../shared/errors.js';
import type { Sql } from '../../sql/sql.js';
import { copyShape, loadsAlike } from '../copy-shape.js';
import { combineRows, compactRows, settle, unmergedParts } from './combine-rows.js';
import { loadSettings, stageIncoming, stageUnion } from './copy-tables.js';
import {
  type Additions,
  additionsTo,
  firstSequence,
  loadedParts,
  MANIFEST_FORMAT,
  type Manifest,
  readManifest,
} from './manifest.js';
import type { ListedPart, PartListing } from './part-listing.js';

// The table in use is never changed. Each load builds another, which shares the parts that stay, and swaps it in. So a
// statement sees all of a load or none of it, and a process that is killed leaves only staging tables.

/** Raise this when a fix changes the rows that the same files give, so that existing copies are loaded again. */
const READER_VERSION = 3;

/** Brings the copy of one view's source up to date. */
class CopyLoader<P extends ListedPart, Memo> {
  readonly #workspace: Workspace;
  readonly #view: View;
  readonly #listing: PartListing<P, Memo>;
  readonly #shape: string;

  constructor(workspace: Workspace, view: View, listing: PartListing<P, Memo>) {
    this.#workspace = workspace;
    this.#view = view;
    this.#listing = listing;
    this.#shape = digest([READER_VERSION, ...copyShape(view)]);
  }

  async refresh(): Promise<Manifest<Memo>> {
    const loaded = await readManifest<Memo>(this.#workspace, this.#view);
    // The listing comes second, so that it cannot be older than a copy that another process has just made.
    if (loaded?.shape === this.#shape && (await this.#listing.isCurrent?.(loaded.memo))) return this.#compact(loaded);
    const listed = await this.#listing.list();
    const additions = loaded?.shape === this.#shape ? additionsTo(loaded, listed) : undefined;
    if (!loaded || !additions) return this.#loadAll(listed);
    if (additions.parts.length === 0) return this.#compact(loaded);
    // Copies of one event may differ in key and time, so a file that sorts early could tie with any row.
    const hasIds = this.#view.kind === 'events' && this.#view.id !== undefined;
    // A copy with no rows may not have seen every column.
    if (loaded.empty || (hasIds && !additions.last)) return this.#loadAll(listed);
    const added = await this.#add(loaded, listed, additions).catch((error: unknown) => {
      if (error instanceof EarlierFilesAffected) return undefined;
      throw error;
    });
    if (added === 'overtaken') return this.refresh();
    return added ? this.#compact(added) : this.#loadAll(listed);
  }

  /**
   * Merges the parts of an earlier command's large load, which makes every later lookup faster. The load itself leaves
   * them, because a store that is used once, as in CI, would never gain back the time.
   */
  async #compact(loaded: Manifest<Memo>): Promise<Manifest<Memo>> {
    const [workspace, view] = [this.#workspace, this.#view];
    if ((await unmergedParts(workspace, view)).length === 0) return loaded;
    await this.#locked(async (current, held) => {
      const due = await unmergedParts(workspace, view);
      if (!current || digest(current) !== digest(loaded) || due.length === 0) return;
      workspace.reporter.progress(`merging the rows of ${view.name}`);
      await this.#publish(held, await compactRows(workspace, view, due), loaded);
    });
    return loaded;
  }

  async #loadAll(listed: readonly P[]): Promise<Manifest<Memo>> {
    const { table, rows, memo } = await this.#read(listed);
    const state = { generation: randomUUID(), empty: rows === 0, memo, ...loadedParts(listed) };
    return this.#locked(async (current, held) =>
      // Another process may have loaded the same parts meanwhile.
      current?.shape === this.#shape && current.parts === state.parts ? current : this.#publish(held, [table], state),
    );
  }

  /** Undefined if every part must be loaded again. `overtaken` if another process has replaced the copy meanwhile. */
  async #add(
    loaded: Manifest<Memo>,
    listed: readonly P[],
    { parts, last }: Additions<P>,
  ): Promise<Manifest<Memo> | 'overtaken' | undefined> {
    const { table, rows, memo } = await this.#read(parts, loaded);
    const state = { generation: loaded.generation, empty: false, memo, ...loadedParts(listed) };
    return this.#locked(async (current, held) => {
      if (!current || digest(current) !== digest(loaded)) return 'overtaken';
      const tables = await combineRows(this.#workspace, this.#view, { table, rows, last });
      return tables && this.#publish(held, tables, state);
    });
  }

  async #read(parts: readonly P[], loaded?: Manifest<Memo>): Promise<{ table: Sql; rows: number; memo: Memo }> {
    const table = await stageIncoming(this.#workspace, this.#view, this.#listing.bytesOf?.(parts));
    const destination = {
      table,
      firstPosition: firstSequence(loaded?.count ?? 0),
      stride: firstSequence(1),
      settings: loadSettings(this.#workspace),
    };
    const { loadKeptRows } = await import('./load-kept-rows.js');
    const memo = await loadKeptRows(this.#workspace, this.#view, parts, destination, (into) =>
      this.#listing.load(parts, into, loaded?.memo),
    );
    return { table, memo, rows: await settle(this.#workspace, this.#view, table) };
  }

  /** Runs `work` with the copy's current manifest, while no other process can replace the copy. */
  #locked<T>(work: (current: Manifest<Memo> | undefined, held: HeldLock) => Promise<T>): Promise<T> {
    const [workspace, view] = [this.#workspace, this.#view];
    return withLock(workspace, historyLock(view), 'load', async (held) => {
      // During the load, an apply may have changed the table's columns, or made it a table that users write to.
      if (!loadsAlike((await currentView(workspace, view.name)).view, view)) {
        throw new HindcastError(
          `an apply changed ${view.name} while its files were being read. Run the command again.`,
        );
      }
      return work(await readManifest(workspace, view), held);
    });
  }

  /** Makes the rows of `tables` the view's copy. */
  async #publish(
    held: HeldLock,
    tables: readonly Sql[],
    state: Omit<Manifest<Memo>, 'format' | 'shape'>,
  ): Promise<Manifest<Memo>> {
    const manifest = { format: MANIFEST_FORMAT, shape: this.#shape, ...state };
    const next = await stageUnion(this.#workspace, this.#view, tables, JSON.stringify(manifest));
    await held.confirm();
    await exchangeTables(this.#workspace, next, offlineTable(this.#workspace.site, this.#view));
    return manifest;
  }
}

/**
 * The history of a view whose source is copied into its table. Only parts that are new are loaded. If one has changed
 * or gone, all are.
 */
export async function openCopy<P extends ListedPart, Memo>(
  workspace: Workspace,
  view: View,
  listing: PartListing<P, Memo>,
): Promise<History> {
  const { site } = workspace;
  const { generation, count } = await new CopyLoader(workspace, view, listing).refresh();
  const history = { ...historyOf(site, view), copy: { generation, nextSequence: firstSequence(count) } };
  // The load has already dropped replaced rows. FINAL would still spend time looking for them. On a cluster it stays,
  // since only the history of `historyOf` can be joined on each shard.
  return site.cluster === undefined ? { ...history, from: offlineTable(site, view) } : history;
}
