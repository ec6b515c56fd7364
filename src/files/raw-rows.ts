import type { Settings } from '../engine/engine.js';
import type { Sql } from '../sql/sql.js';
import type { Header } from './input.js';

/** What JSON, a workbook or a JavaScript value says that a cell is. */
export type ScalarKind = 'string' | 'number' | 'bool' | 'date' | 'timestamp' | 'object';
export type Kind = ScalarKind | 'list' | `list of ${ScalarKind}`;

/** A column as its file holds it. */
export interface RawColumn {
  readonly name: string;
  readonly value: Sql;
  /** The ClickHouse type of `value`. */
  readonly type: string;
  /** For text that stands for values of any type, the kinds that its cells were marked with: none, in a CSV. */
  readonly kinds?: ReadonlySet<Kind>;
  readonly emptyIsNull?: boolean;
  /** For a time that `value` rounds down to a microsecond. */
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

/** One file's rows, in a form that the local engine can read. */
export interface RawRows {
  readonly header: Header<RawColumn>;
  /** Can follow `FROM`. */
  readonly from: Sql;
  /** Rises with the row's place in the file, however many threads read it. */
  readonly position: Sql;
  readonly settings: Settings;
  /** Semicolons separate the cells, so a point in a number may well group digits. */
  readonly semicolons?: boolean;
  /** How messages name the row at a position, starting with the file. */
  place(position: number): string;
  /** True for a row that only the careful reading can judge, given the columns taken and those of them taken as text. */
  irregular?(taken: readonly RawColumn[], asText: readonly RawColumn[]): Sql;
}

/** One file of an input. */
export interface Part {
  readonly label: string;
  readonly bytes: number;
  /** It names only the columns that hold something. */
  readonly sparse?: boolean;
  /** The file as it lies, if the engine can read it so. It gives what `careful` gives, or fails. */
  readonly quick?: RawRows;
  /** May rewrite the file first. Its positions name lines. */
  careful(): Promise<RawRows>;
}
