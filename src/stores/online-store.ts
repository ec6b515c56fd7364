import type { Config, OnlineStoreName } from '../definitions/config-schema.js';
import type { View } from '../definitions/model.js';
import type { Project, Workspace } from '../engine/workspace.js';
import type { Instant } from '../shared/instant.js';
import type { Sql } from '../sql/sql.js';
import type { Value } from '../values/value.js';
import type { LiveSpace } from './live-space.js';

/** The values of a view's keys, in their order and with their types. None is null. */
export type Key = readonly Value[];

/** The online row of one key. Times are fixed-width text, as in any `Value`, so they can be compared as text. */
export interface OnlineRow {
  readonly time: string;
  readonly until: string | null;
  /** In a write, a value for each feature of the view. In a read, a value for each feature that was asked for. */
  readonly values: readonly Value[];
}

export interface VersionedRow extends OnlineRow {
  readonly key: Key;
  readonly version: bigint;
}

/** The features to read from one view. */
export interface Read {
  readonly view: View;
  readonly features: readonly string[];
}

/**
 * The result of one read: for each key, its row if it has one. The whole result is undefined if the store has no table
 * for the view as it was defined when the read was prepared.
 */
export type Found = readonly (OnlineRow | undefined)[] | undefined;

/** Takes a list of keys for each prepared read, and makes all the reads in one round trip. */
export type Reader = (keys: readonly (readonly Key[])[]) => Promise<Found[]>;

/** Holds one row per key of each online view. Bulk methods take rows as a query that selects `onlineColumns`. */
export interface OnlineStore {
  /** How many reads a server may have in flight at once. Requests beyond that wait, and share the next read. */
  readonly concurrentReads: number;

  /** Creates the view's online table, or the store's equivalent, if it does not exist yet. */
  create(project: Project, view: View): Promise<void>;
  /**
   * Deletes the project's data that `apply` does not manage as tables, except the rows of `keep` under their current
   * definitions, and the live spaces that are named.
   */
  prune(project: Project, keep: readonly View[], liveSpaces: readonly string[]): Promise<void>;
  /** An id for the view's stored rows. It changes if they are lost or moved, so materialize knows to start over. */
  identity(project: Project, view: View): Promise<string>;
  /** Records the time of a materialize in the store, next to the rows that it wrote. */
  noteRun(project: Project, view: View, ranAt: Instant): Promise<void>;
  /** False if the store may have lost that run's rows, for example by restarting from an older snapshot. */
  hasRun(project: Project, view: View, ranAt: Instant): Promise<boolean>;
  /** Whether any key has a row. Unlike `count`, it takes no longer for a large view. */
  hasRows(project: Project, view: View): Promise<boolean>;
  /** How many keys have a row. */
  count(project: Project, view: View): Promise<number>;

  /** Stores each row unless its key already has one of a greater version. An equal version replaces. */
  merge(workspace: Workspace, view: View, rows: Sql): Promise<void>;
  /** Replaces all of the view's rows with these. Readers never see a half-built view. */
  replace(workspace: Workspace, view: View, rows: Sql): Promise<void>;
  /**
   * Deletes the rows that earlier materializations took from a source (see `isFromEarlierRun`), and says whether there
   * were any. Pushed rows stay, even those that arrive meanwhile.
   */
  dropEarlierRuns(project: Project, view: View, run: bigint): Promise<boolean>;
  /**
   * SQL that reads the stored rows after `FROM`. It cannot take an alias. If `keys`, a query of the key columns, is
   * given, the store may leave out the rows of other keys.
   */
  relation(workspace: Workspace, view: View, keys?: Sql): Promise<Sql>;

  /** Like `merge`, for a few rows that are in memory. */
  put(project: Project, view: View, rows: readonly VersionedRow[]): Promise<void>;
  /** Prepares reads once, so that each request only has to supply the keys. */
  reader(project: Project, reads: readonly Read[]): Reader;
  /** The place for a live log, which has no rows. */
  live(project: Project, name: string): LiveSpace;
  /** Rejects when the store cannot be reached. */
  ping(project: Project): Promise<void>;
}

/** What is known about a kind of online store without connecting to it. */
export interface OnlineStoreKind {
  readonly name: OnlineStoreName;
  /** The product's name, for messages. */
  readonly title: string;
  /**
   * True if the rows are in tables of the project's own database. `apply` then migrates them with the other tables.
   * Any other store must keep a view's rows under its name and `onlineShape`, so that the old definition can be served
   * while `apply` copies the rows to where the new one will look.
   */
  readonly inDatabase: boolean;
  /** Whether `feature_store.yaml` asks for this store. */
  isChosen(config: Config): boolean;
  /** A store that holds a connection closes it through `project.onClose`. */
  open(project: Project): Promise<OnlineStore>;
}
