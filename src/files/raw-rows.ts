import type { Settings } from '../engine/engine.js';
import { HindcastError } from '../shared/errors.js';
import type { Sql } from '../sql/sql.js';
import type { Header } from './input.js';
import type { RawColumn } from './raw-column.js';

export type { Kind, RawColumn, ScalarKind } from './raw-column.js';

/** The rows of one file, or of a batch of files, in a form that the local engine can read. */
export interface RawRows {
  readonly header: Header;
  /** Can follow `FROM`. */
  readonly from: Sql;
  /** Set if `from` reads this file and does nothing else, so that the file can join a batch. */
  readonly file?: { readonly path: string; readonly format: string; readonly structure: Sql };
  /** Set for a batch. The `position` of its `first` file gives every row's position within its own file. */
  readonly batch?: { readonly first: RawRows; readonly fileIndex: Sql; readonly size: number; readonly small: boolean };
  /** Increases with the row's position in the file, however many threads read it. */
  readonly position: Sql;
  readonly settings: Settings;
  /** The file is semicolon-separated, so a point in a number may be a thousands separator. */
  readonly semicolons?: boolean;
  /** How messages name the row at a position, starting with the file. */
  place(position: number): string;
  /**
   * A condition that is true for a row that needs the careful read. `taken` are the columns being read, and `asText`
   * are those of them that are read as strings.
   */
  irregular?(taken: readonly RawColumn[], asText: readonly RawColumn[]): Sql;
}

/** One file of an input. */
export interface Part {
  readonly label: string;
  readonly bytes: number;
  /** True if a column with no values may be missing from the header, as in JSON. */
  readonly sparse?: boolean;
  /** True if it is known to have no rows. */
  readonly empty?: boolean;
  /** The file read directly by ClickHouse, if it can be. It gives the same rows as `careful`, or fails. */
  readonly quick?: RawRows;
  /** The read that checks everything. It may rewrite the file first, and its positions identify lines for errors. */
  careful(): Promise<RawRows>;
}

/** A file has no columns. Among other parts, it is skipped. */
export class EmptyFileError extends HindcastError {}
