import { list, type Sql, sql } from '../../sql/sql.js';
import type { ColumnSpec } from './ddl.js';

/** A staging table of a retrieval: written once, read a few times, then dropped. */
export interface WorkTable {
  readonly columns: readonly ColumnSpec[];
  /** Absent for a table in memory. */
  readonly orderBy?: readonly Sql[];
  /**
   * Keeps each insert as one compact part that is never merged. Embedded only: a server may forbid or lack the
   * settings.
   */
  readonly unmerged?: boolean;
  /** Merges parts only up to this size in bytes. Embedded only. */
  readonly maxMergedBytes?: number;
  /** Stores rows uncompressed. Embedded only. */
  readonly raw?: boolean;
}

/** Granules are small, because reading many parts at once holds one granule of each in memory. */
export const GRANULE_ROWS = 2048;

const UNMERGED = sql`min_bytes_for_wide_part = 10000000000, max_bytes_to_merge_at_max_space_in_pool = 0, write_marks_for_substreams_in_compact_parts = 0`;
const RAW = sql`default_compression_codec = 'NONE'`;
const NO_STATISTICS = sql`auto_statistics_types = '', ratio_of_defaults_for_sparse_serialization = 1`;

export function createWorkTable(table: Sql, { columns, orderBy, unmerged, maxMergedBytes, raw }: WorkTable): Sql {
  const head = sql`CREATE TABLE ${table} (${list(columns.map(({ name, type }) => sql`${name} ${type}`))})`;
  if (!orderBy) return sql`${head} ENGINE = Memory`;
  const settings = [
    sql`index_granularity = ${GRANULE_ROWS}, index_granularity_bytes = 1048576`,
    ...(unmerged ? [UNMERGED] : []),
    ...(maxMergedBytes ? [sql`max_bytes_to_merge_at_max_space_in_pool = ${maxMergedBytes}`] : []),
    ...(raw ? [RAW] : []),
    ...(raw || unmerged ? [NO_STATISTICS] : []),
  ];
  return sql`${head} ENGINE = MergeTree ORDER BY tuple(${list(orderBy)}) SETTINGS ${list(settings)}`;
}
