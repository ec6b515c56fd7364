import type { Settings } from '../engine/engine.js';
import { HindcastError } from '../shared/errors.js';
import type { Sql } from '../sql/sql.js';
import type { Header } from './input.js';

/** The type that JSON, a workbook or a JavaScript value gives a cell. */
export type ScalarKind = 'string' | 'number' | 'bool' | 'date' | 'timestamp' | 'object';
export type Kind = ScalarKind | 'list' | `list of ${ScalarKind}`;

/** A column as its file holds it. */
export interface RawColumn {
  readonly name: string;
  readonly value: Sql;
  /** The ClickHouse type of `value`. */
  readonly type: string;
  /**
   * Set for text that can stand for values of any type: the kinds that the file gave its cells. It is empty for CSV.
   */
  readonly kinds?: ReadonlySet<Kind>;
  readonly emptyIsNull?: boolean;
  /** Set for a column that has this text in every row of its file. */
  readonly constant?: string;
  /** The time rounded up to a microsecond, where `value` rounds it down. */
  readonly roundedUp?: Sql;
  /** The value as text, where `toString` would misstate it. */
  readonly shown?: Sql;
  /** It holds times without a zone. */
  readonly wallClock?: boolean;
  /** It holds bytes, which may not be text. */
  readonly binary?: boolean;
  /** It holds times with no date. */
  readonly timeOfDay?: boolean;
}

/** The rows of one file, or of a batch of files, in a form that the local engine can read. */
export interface RawRows {
  readonly header: Header<RawColumn>;
  /** Can follow `FROM`. */
  readonly from: Sql;
  /** Set if `from` reads this file and does nothing else, so that the file can join a batch. */
  readonly file?: { readonly path: string; readonly format: string; readonly structure: Sql };
  /** Set for a batch. The `position` of its `first` file gives every row's position within its own file. */
  readonly batch?: { readonly first: RawRows; readonly fileIndex: Sql };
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
