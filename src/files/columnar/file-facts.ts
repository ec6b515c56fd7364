import type { Sql } from '../../sql/sql.js';
import type { RangeIndex } from './pandas-index.js';

/** Names a column, or a field inside its structs. The items of a list and the values of a map share its key. */
export const pathKey = (path: readonly string[]): string => path.join('\0');

/** Column metadata from a Parquet or Arrow file that ClickHouse does not expose. Columns are named by `pathKey`. */
export interface FileFacts {
  /** The file to read: the original, or a rewritten copy, which may have extra columns. */
  readonly path: string;
  /** The true name of each column that has another in the copy. */
  readonly trueNames?: ReadonlyMap<string, string>;
  readonly wallClocks: readonly string[];
  readonly timesOfDay: readonly string[];
  readonly binaries: readonly string[];
  /** For each column of durations, the nanoseconds in its unit. */
  readonly durations: ReadonlyMap<string, number>;
  /** True if a null struct cannot be distinguished from one whose fields are all null. */
  readonly hidesNullStructs?: boolean;
  /** Columns with a null struct inside a list or a map, in whose place ClickHouse reads made-up values. */
  readonly listedNullStructs?: readonly string[];
  /** Timestamp columns in the legacy INT96 encoding, which is Spark's default. */
  readonly int96s?: readonly string[];
  /** Columns with no type, which hold only nulls. */
  readonly empties?: readonly string[];
  /** pandas' named range index. It is left out if the number of rows has changed since pandas wrote it. */
  readonly index?: RangeIndex;
  /** For each nullable list, map or struct that is not itself inside a list, a condition that is true where it is null. */
  readonly nullLists: ReadonlyMap<string, Sql>;
}

/** What must change in a column of a Parquet or Arrow file after ClickHouse has written it. */
export interface ColumnFix {
  /** It is a list inside a nullable struct, which is the only null list that ClickHouse can write. */
  readonly wrapped?: boolean;
  /** It holds binary data, which ClickHouse marks as text. */
  readonly binary?: boolean;
}
