import { createReadStream } from 'node:fs';
import { extname } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { describe } from '../engine/describe.js';
import type { Engine, Settings } from '../engine/engine.js';
import type { Workspace } from '../engine/workspace.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { type Column, subquery } from '../sql/relation.js';
import { identifier, list, literal, type Sql, sql } from '../sql/sql.js';
import { isDocument, typedOnly } from '../values/value-type.js';
import type { ColumnFix } from './columnar/file-facts.js';
import { fixParquetColumns } from './columnar/parquet-schema.js';
import { binaryColumn, delimitedColumn, isPortable } from './output-columns.js';
import { FILE_FORMATS, type FileFormat, type OutputFormat, type WriteOptions } from './output-format.js';
import { jsonLine } from './output-json.js';
import { writeOutput } from './write-output.js';

const NULLABLE_STRUCTS: Settings = { enable_nullable_tuple_type: 1, allow_experimental_nullable_tuple_type: 1 };
const JSON_TEXT: Settings = { output_format_json_quote_64bit_integers: 0, output_format_json_quote_denormals: 0 };

const FORMATS: Record<OutputFormat, { readonly name: Sql; readonly settings: Settings }> = {
  parquet: {
    name: sql`Parquet`,
    // A training file is read whole and once. Bloom filters, big dictionaries and zstd cost far more than they give.
    settings: {
      ...NULLABLE_STRUCTS,
      output_format_parquet_write_bloom_filter: 0,
      output_format_parquet_compression_method: 'snappy',
      output_format_parquet_row_group_size: 131_072,
      output_format_parquet_row_group_size_bytes: 64 << 20,
      output_format_parquet_max_dictionary_size: 16_384,
    },
  },
  // Not every Arrow reader has the codecs, and none can map a compressed file into memory.
  arrow: { name: sql`Arrow`, settings: { ...NULLABLE_STRUCTS, output_format_arrow_compression_method: 'none' } },
  csv: { name: sql`CSVWithNames`, settings: { ...JSON_TEXT, format_csv_null_representation: '' } },
  tsv: { name: sql`TabSeparatedRawWithNames`, settings: { ...JSON_TEXT, format_tsv_null_representation: '' } },
  jsonl: { name: sql`JSONEachRow`, settings: JSON_TEXT },
  table: { name: sql`PrettyCompactNoEscapes`, settings: { output_format_pretty_single_large_number_tip_threshold: 0 } },
};

/** `settings` are for the query, such as smaller blocks for wide rows. `columns` give the types of its columns. */
export type ExportOptions = WriteOptions & { readonly settings?: Settings; readonly columns?: readonly Column[] };

export function formatOfPath(path: string): FileFormat {
  const format = FILE_FORMATS.find((known) => extname(path).toLowerCase() === `.${known}`);
  if (format) return format;
  throw new HindcastError(`cannot tell the format of ${quote(path)}. End its name in .${FILE_FORMATS.join(', .')}.`);
}

/** A query with its columns converted for a format, and how to write it. */
interface Adapted {
  readonly select: Sql;
  /** ClickHouse's name for the format. */
  readonly name: Sql;
  readonly fixes?: readonly ColumnFix[];
}

async function adapt(local: Engine, select: Sql, format: OutputFormat, options: ExportOptions): Promise<Adapted> {
  const { escapeFormulas = true } = options;
  const types = new Map(typedOnly(options.columns ?? []).map(({ name, type }) => [name, type]));
  const isEmbedded = (name: string): boolean => isDocument(types.get(name) ?? 'string');
  const { name } = FORMATS[format];
  if (format === 'table' || (format === 'jsonl' && ![...types.keys()].some(isEmbedded))) return { select, name };
  const described = await describe(local, select);
  const over = (values: Sql): Sql => sql`SELECT ${values}\nFROM ${subquery(select)} AS _hc_output`;
  if (format === 'jsonl') return { select: over(jsonLine(described, isEmbedded)), name: sql`TabSeparatedRaw` };
  const delimited = format === 'csv' || format === 'tsv';
  const columns = described.map((column) =>
    delimited
      ? delimitedColumn(column, format === 'tsv', escapeFormulas)
      : binaryColumn(column, types.get(column.name)),
  );
  const needsFixes = columns.some(({ wrapped, binary }) => wrapped || binary);
  if (!delimited && !needsFixes && described.every(isPortable)) return { select, name };
  const values = columns.map((column) => sql`${column.value} AS ${identifier(column.name)}`);
  return { select: over(list(values)), name, fixes: needsFixes ? columns : undefined };
}

function exportRows(
  workspace: Workspace,
  select: Sql,
  path: string,
  format: OutputFormat,
  options: ExportOptions,
): Promise<void> {
  const { settings } = FORMATS[format];
  const write = async (localSelect: Sql): Promise<void> => {
    const local = await workspace.engine.local();
    const { select: adapted, name, fixes } = await adapt(local, localSelect, format, options);
    const target = fixes && format === 'arrow' ? workspace.scratchPath() : path;
    await local.execute(sql`${adapted}\nINTO OUTFILE ${literal(target)} FORMAT ${name}`, {
      ...settings,
      ...options.settings,
      query_plan_remove_redundant_sorting: 0,
    });
    if (!fixes) return;
    if (format === 'arrow') await (await import('./columnar/arrow-schema.js')).fixArrowColumns(target, path, fixes);
    else fixParquetColumns(path, fixes);
  };
  return workspace.engine.download(select, write, options.settings);
}

/** Writes a query's rows, in their order, to a file that appears whole or not at all. */
export function writeRowsToFile(
  workspace: Workspace,
  select: Sql,
  path: string,
  format: FileFormat,
  options: ExportOptions = {},
): Promise<void> {
  return writeOutput(workspace, path, (partial) => exportRows(workspace, select, partial, format, options));
}

/** Writes a query's rows, in their order, to a stream that stays open. Nothing is written if the query fails. */
export async function writeRowsToStream(
  workspace: Workspace,
  select: Sql,
  stream: Writable,
  format: OutputFormat,
  options: ExportOptions = {},
): Promise<void> {
  const path = workspace.scratchPath();
  await exportRows(workspace, select, path, format, options);
  workspace.reporter.progress();
  await pipeline(createReadStream(path), stream, { end: false });
}
