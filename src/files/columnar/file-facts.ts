import type { Sql } from '../../sql/sql.js';
import type { RangeIndex } from './pandas-index.js';

/** What a file says of its columns and ClickHouse does not pass on. */
export interface FileFacts {
  /** The file to read. A copy may have more columns. */
  readonly path: string;
  readonly wallClocks: readonly string[];
  readonly timesOfDay: readonly string[];
  readonly binaries: readonly string[];
  /** Spark's default for timestamps. */
  readonly int96s?: readonly string[];
  /** Those of no type, which hold only nulls. */
  readonly empties?: readonly string[];
  /** Absent too when the rows have changed in number since pandas wrote it. */
  readonly index?: RangeIndex;
  /** For each list that can be null, the test of that. */
  readonly nullLists: ReadonlyMap<string, Sql>;
}
