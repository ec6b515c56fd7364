import type { View } from '../definitions/model.js';
import type { Project, Workspace } from '../engine/workspace.js';
import type { Instant } from '../shared/instant.js';
import type { Sql } from '../sql/sql.js';
import type { Value } from '../values/value.js';

/** The values of a view's keys, in their order and with their types. None is null. */
export type Key = readonly Value[];

/** What is online for one key. Times are text, as in any `Value`, so they compare as text. */
export interface OnlineRow {
  readonly time: string;
  readonly until: string | null;
  /** One for each feature: of the view in a write, of those asked for in a read. */
  readonly values: readonly Value[];
}

export interface VersionedRow extends OnlineRow {
  readonly key: Key;
  readonly version: bigint;
}

/** Some features of one view. */
export interface Read {
  readonly view: View;
  readonly features: readonly string[];
}

/** The row of each key of a read. Undefined when the store has no room for the view, as it was then defined. */
export type Found = readonly (OnlineRow | undefined)[] | undefined;

/** Takes the keys of each read, and makes all the reads in one round trip. */
export type Reader = (keys: readonly (readonly Key[])[]) => Promise<Found[]>;

/** Holds one row per key of each online view. Rows in bulk are a query in the shape of `onlineColumns`. */
export interface OnlineStore {
  readonly name: 'clickhouse' | 'redis';
  /** Makes room for a view, unless there is some already. */
  create(project: Project, view: View): Promise<void>;
  /** Removes what the project keeps outside its own database, but for the rows of these views as now defined. */
  prune(project: Project, keep: readonly View[]): Promise<void>;
  /** Differs from its earlier value once a view's rows have been lost, or are kept elsewhere. */
  identity(project: Project, view: View): Promise<string>;
  /** Keeps the time of a materialize beside the rows that it stored. */
  noteRun(project: Project, view: View, ranAt: Instant): Promise<void>;
  /** False when the store may have gone back to before that run, as after a restart from a snapshot. */
  hasRun(project: Project, view: View, ranAt: Instant): Promise<boolean>;
  /** How many keys have a row. */
  count(project: Project, view: View): Promise<number>;

  /** Stores each row unless its key already has one of a greater version. An equal version replaces. */
  merge(workspace: Workspace, view: View, rows: Sql): Promise<void>;
  /** Makes these rows the only ones. Readers never see a half-built view. */
  replace(workspace: Workspace, view: View, rows: Sql): Promise<void>;
  /**
   * The stored rows, to follow `FROM` with no alias after it. With `keys`, a query of key columns, the rows of other
   * keys may be left out.
   */
  relation(workspace: Workspace, view: View, keys?: Sql): Promise<Sql>;

  /** As `merge`, for a few rows from memory. */
  put(project: Project, view: View, rows: readonly VersionedRow[]): Promise<void>;
  /** Prepares one or more reads, to be made often. */
  reader(project: Project, reads: readonly Read[]): Reader;
  /** Rejects when the store cannot be reached. */
  ping(project: Project): Promise<void>;
}
