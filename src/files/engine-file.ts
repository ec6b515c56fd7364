import { symlinkSync } from 'node:fs';
import { isEngineError, type Settings } from '../engine/engine.js';
import type { Workspace } from '../engine/workspace.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { literal, type Sql, sql } from '../sql/sql.js';
import type { RawRows } from './raw-rows.js';

/** The settings for reading a user's file. All formats share one set, so that a connection need not change settings. */
export const READ_SETTINGS: Settings = {
  precise_float_parsing: 1,
  use_variant_as_common_type: 1,
  use_hive_partitioning: 0,
  // An Arrow dictionary of numbers, such as a pandas categorical, is read as a LowCardinality type.
  allow_suspicious_low_cardinality_types: 1,
  // These caches key on a file's name and its modification time in whole seconds, so they can be stale.
  schema_inference_use_cache_for_file: 0,
  use_cache_for_count_from_files: 0,
  use_parquet_metadata_cache: 0,
  input_format_parquet_enable_json_parsing: 0,
  input_format_parquet_allow_geoparquet_parser: 0,
  input_format_parquet_allow_missing_columns: 0,
  input_format_arrow_allow_missing_columns: 0,
  input_format_csv_detect_header: 0,
  input_format_tsv_detect_header: 0,
};

/** A row's index in a Parquet or text file, however many threads read it. The cast fails if ClickHouse has none. */
export const ROW_NUMBER = sql`CAST(_row_number AS UInt64)`;

/** A table function for one file, under the alias `_hc_file`. */
export function engineFile(workspace: Workspace, path: string, format: string, structure?: Sql): Sql {
  let plain = path;
  // ClickHouse would read these characters as a glob or a path into an archive, so use a link with a plain name.
  if (/[*?{}[\]\\]|::/.test(path)) {
    plain = workspace.scratchPath();
    symlinkSync(path, plain);
  }
  return engineFiles(plain, format, structure);
}

/** The same for the files that a glob matches. */
export function engineFiles(glob: string, format: string, structure?: Sql): Sql {
  return sql`file(${literal(glob)}, ${literal(format)}, ${literal(structure?.text ?? 'auto')}, 'none') AS _hc_file`;
}

/** The fields of `RawRows` that read a file as it is. */
export function wholeFile(
  workspace: Workspace,
  path: string,
  format: string,
  structure: Sql,
): Pick<RawRows, 'from' | 'file'> {
  return { from: engineFile(workspace, path, format, structure), file: { path, format, structure } };
}

export const THROWN = 'FUNCTION_THROW_IF_VALUE_IS_NON_ZERO';

/** ClickHouse error codes that mean a file is damaged, or is not in the expected format. */
const FILE_FAULT =
  /^(CANNOT_(PARSE|READ_ALL|EXTRACT|DECOMPRESS|CONVERT)|INCORRECT_|.*PARQUET|TYPE_MISMATCH|VALUE_IS_OUT|ATTEMPT_TO_READ|CHECKSUM|STD_EXC|UNKNOWN_EXC)/;

export const isFileFault = (error: unknown): boolean =>
  isEngineError(error) && (error.code === THROWN || FILE_FAULT.test(error.code));

/** Turns an error that the file caused into a message that names the file. Other errors are returned unchanged. */
export function unreadable(label: string, error: unknown): unknown {
  if (!isEngineError(error) || !isFileFault(error)) return error;
  const reason = error.reason.replace(/:? ?\(in file\/uri .*/s, '').replace(/\.$/, '');
  const farDate = /out of allowed Date32 range.*column: (.*)/s.exec(reason)?.[1];
  if (farDate !== undefined) {
    return new HindcastError(
      `${label}: the column ${quote(farDate)} has a date outside 1900 to 2299 inside a list or a struct. Save its dates as text or as timestamps.`,
    );
  }
  return new HindcastError(`${label} cannot be read: ${reason}. Is it damaged, or still being written?`);
}
