import type { Settings } from './engine.js';

/** In force for every statement, on every engine. */
export const BASE_SETTINGS: Settings = {
  session_timezone: 'UTC',
  async_insert: 0,
  join_use_nulls: 0,
  // A pattern that matches no object would otherwise pass for an empty table.
  s3_throw_on_zero_files_match: 1,
  // An ordered read would otherwise buffer 16 MB of every part, which for a sliced retrieval is the whole result.
  read_in_order_use_buffering: 0,
  // Past this many parts, an ordered read merges them row by row first, which undoes merging them in batches.
  read_in_order_two_level_merge_threshold: 1000,
  date_time_output_format: 'iso',
  date_time_input_format: 'best_effort',
  // Older versions otherwise miss the last bit of some floats that they convert from text.
  precise_float_parsing: 1,
  output_format_json_quote_64bit_integers: 1,
  output_format_json_quote_denormals: 1,
  output_format_json_escape_forward_slashes: 0,
  // A service of a thousand features passes the default limits on a statement's size.
  max_query_size: 64 << 20,
  max_ast_elements: 5_000_000,
  max_expanded_ast_elements: 5_000_000,
};

const OVERFLOW_MODES = ['read', 'group_by', 'sort', 'result', 'timeout', 'set', 'join', 'transfer', 'distinct'];

/** A server's version, its profiles and Cloud all change defaults. These are the ones that would change an answer. */
export const SERVER_SETTINGS: Settings = {
  enable_analyzer: 1,
  prefer_column_name_to_alias: 0,
  aggregate_functions_null_for_empty: 0,
  empty_result_for_aggregation_by_empty_set: 0,
  group_by_use_nulls: 0,
  transform_null_in: 0,
  cast_keep_nullable: 0,
  data_type_default_nullable: 0,
  join_default_strictness: 'ALL',
  join_algorithm: 'direct,parallel_hash,hash',
  any_join_distinct_right_table_keys: 0,
  count_distinct_implementation: 'uniqExact',
  short_circuit_function_evaluation: 'enable',
  use_variant_as_common_type: 1,
  use_query_cache: 0,
  final: 0,
  optimize_on_insert: 1,
  do_not_merge_across_partitions_select_final: 0,
  limit: 0,
  offset: 0,
  extremes: 0,
  // Under `break`, a limit ends a result early and reports no error.
  ...Object.fromEntries(OVERFLOW_MODES.map((limit) => [`${limit}_overflow_mode`, 'throw'])),
  skip_unavailable_shards: 0,
  input_format_allow_errors_num: 0,
  input_format_allow_errors_ratio: 0,
  // ASOF joins give wrong rows under parallel replicas.
  allow_experimental_parallel_reading_from_replicas: 0,
  // Cloud's replicas otherwise lag behind the one that took a write.
  select_sequential_consistency: 1,
  // Replicated tables would otherwise drop a block that equals an earlier one, but identical events must all be
  // counted.
  insert_deduplicate: 0,
  deduplicate_insert: 'disable',
  // ClickHouse would otherwise write an error in the output format, where it could be taken for a row.
  http_write_exception_in_output_format: 0,
  // Progress keeps a load balancer from closing the connection of a long statement.
  send_progress_in_http_headers: 1,
  http_headers_progress_interval_ms: 20_000,
};

export const CLUSTER_SETTINGS: Settings = {
  // A write is acknowledged once most replicas of each shard hold it.
  distributed_foreground_insert: 1,
  insert_quorum: 'auto',
  // Writes and reads go to the same replica of a shard, and never to one that lags.
  load_balancing: 'in_order',
  max_replica_delay_for_distributed_queries: 1,
  fallback_to_stale_replicas_for_distributed_queries: 0,
  // Staging tables are on one node, so the rows that a shard needs from them are sent along.
  prefer_global_in_and_join: 1,
  distributed_product_mode: 'global',
  parallel_distributed_insert_select: 0,
  distributed_ddl_output_mode: 'throw',
};

/** A hard memory limit for one statement. Sorting and grouping spill to disk well before they reach it. */
export function memorySettings(limit: number | undefined): Settings {
  if (limit === undefined) return {};
  const share = (parts: number): number => Math.ceil(limit / parts);
  return {
    max_memory_usage: share(1),
    max_bytes_before_external_group_by: share(4),
    max_bytes_before_external_sort: share(4),
    // A sort spills only when it passes both its limits.
    max_bytes_ratio_before_external_sort: 0,
    min_insert_block_size_bytes: Math.min(share(8), 256 << 20),
  };
}

/**
 * Limits for reading users' files. By default ClickHouse maps a whole file into memory, and decodes up to 4 GB ahead of
 * an insert.
 */
export function readAheadSettings(limit: number | undefined): Settings {
  if (limit === undefined) return {};
  return { storage_file_read_method: 'pread', input_format_parquet_memory_high_watermark: Math.ceil(limit / 32) };
}
