import type { Sql } from '../../sql/sql.js';
import type { RangeIndex } from './pandas-index.js';

/** Column metadata from a Parquet or Arrow file that ClickHouse does not expose. */
export interface FileFacts {
  /** The file to read: the original, or a rewritten copy, which may have extra columns. */
  readonly path: string;
  readonly wallClocks: readonly string[];
  readonly timesOfDay: readonly string[];
  readonly binaries: readonly string[];
  /** Timestamp columns in the legacy INT96 encoding, which is Spark's default. */
  readonly int96s?: readonly string[];
  /** Columns with no type, which hold only nulls. */
  readonly empties?: readonly string[];
  /** pandas' named range index. It is left out if the number of rows has changed since pandas wrote it. */
  readonly index?: RangeIndex;
  /** For each nullable list column, a condition that is true where the list is null. */
  readonly nullLists: ReadonlyMap<string, Sql>;
}
