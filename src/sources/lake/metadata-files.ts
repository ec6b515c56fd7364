import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Static, TSchema } from '@sinclair/typebox';
import { Value } from '@sinclair/typebox/value';
import { isSafeNumber, parse } from 'lossless-json';
import { isEngineError } from '../../engine/engine.js';
import { engineFiles, READ_SETTINGS } from '../../files/engine-file.js';
import { PARALLEL_DOWNLOADS } from '../../files/s3/s3-files.js';
import { messageOf } from '../../shared/errors.js';
import { inParallel } from '../../shared/in-parallel.js';
import { type Sql, sql } from '../../sql/sql.js';
import { asNumber, asText } from '../../values/value.js';
import type { LakeStorage } from './lake-storage.js';

const METADATA_SETTINGS = {
  ...READ_SETTINGS,
  // Each version of a format adds fields, which older files lack.
  input_format_parquet_allow_missing_columns: 1,
  input_format_avro_allow_missing_fields: 1,
  input_format_null_as_default: 1,
  engine_file_skip_empty_files: 0,
  output_format_json_quote_64bit_integers: 0,
  output_format_json_named_tuples_as_objects: 1,
  output_format_json_skip_null_value_in_named_tuples: 1,
};

/** Parses and checks a table's JSON. A number that JavaScript would round, such as a snapshot's id, becomes its text. */
export function parseMetadata<T extends TSchema>(
  storage: LakeStorage,
  file: string,
  schema: T,
  json: string,
): Static<T> {
  const damaged = (fault: string): Error => storage.refusal(`has metadata that cannot be read, in ${file}: ${fault}.`);
  let data: unknown;
  try {
    data = parse(json, null, (digits) => (isSafeNumber(digits) ? Number(digits) : digits));
  } catch (error) {
    throw damaged(messageOf(error));
  }
  if (Value.Check(schema, data)) return data;
  const fault = Value.Errors(schema, data).First();
  throw damaged(`${fault?.message} at ${fault?.path || '/'}`);
}

export function fetchAll(storage: LakeStorage, locations: readonly string[]): Promise<string[]> {
  return inParallel(locations, PARALLEL_DOWNLOADS, (location) => storage.fetch(location));
}

export interface RecordQuery<T> {
  readonly format: 'Parquet' | 'Avro';
  /** The columns to read, with their ClickHouse types. */
  readonly structure: Sql;
  /** A named tuple of those columns. Its null fields are left out of the record. */
  readonly record: Sql;
  readonly schema: T;
}

/** Reads Parquet or Avro metadata files in one statement. For each file, it gives the distinct records, in no order. */
export async function readRecords<T extends TSchema>(
  storage: LakeStorage,
  locations: readonly string[],
  { format, structure, record, schema }: RecordQuery<T>,
): Promise<Static<T>[][]> {
  if (locations.length === 0) return [];
  const folder = storage.workspace.scratchPath();
  mkdirSync(folder);
  for (const [index, path] of (await fetchAll(storage, locations)).entries())
    symlinkSync(path, join(folder, `${index}`));
  const select = sql`SELECT DISTINCT toUInt32(_file) AS _hc_index, toJSONString(${record}) AS _hc_record
FROM ${engineFiles(join(folder, '*'), format, structure)}`;
  const local = await storage.workspace.engine.local();
  const rows = await local
    .query(select, { ...METADATA_SETTINGS, enable_named_columns_in_function_tuple: 1 })
    .catch((error: unknown) => {
      if (!isEngineError(error)) throw error;
      throw storage.refusal(
        `has ${format} metadata that cannot be read: ${error.reason.replace(/:? ?\(in file\/uri .*/s, '')}`,
      );
    });
  const records = locations.map((): Static<T>[] => []);
  for (const row of rows) {
    const index = asNumber(row._hc_index);
    records[index]?.push(parseMetadata(storage, locations[index] ?? '', schema, asText(row._hc_record)));
  }
  return records;
}
