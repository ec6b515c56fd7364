import { offlineTableSpec } from '../../compiler/tables/offline-table.js';
import type { View } from '../../definitions/model.js';
import type { Settings } from '../../engine/engine.js';
import { alterRows, copyPartition } from '../../engine/tables.js';
import type { Workspace } from '../../engine/workspace.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import { asNumber, asText } from '../../values/value.js';

/** Each insert thread sorts this much at a time, and writes it as one part. A load takes about ten times as much. */
const BLOCK_BYTES = 96 << 20;
/** While files are read one by one, their parts are merged in the background up to this size. */
const SMALL_PART_BYTES = 16 << 20;
/** A load of several blocks is left uncompressed until its parts are merged, unless its files are larger than this. */
const RAW_LOAD_BYTES = 512 << 20;
const MANY_PARTS = 1e6;

/** A part of a MergeTree table in the embedded engine. */
export interface TablePart {
  readonly name: string;
  readonly rows: number;
  /** A checksum of its files. Unlike its name, it stays the same when the part is attached to another table. */
  readonly id: string;
}

/** Settings that bound the memory of a load, however large its files are. */
export function loadSettings({ engine, memoryLimit }: Workspace): Settings {
  if (memoryLimit !== undefined) return {};
  const reading = { storage_file_read_method: 'pread', input_format_parquet_memory_high_watermark: 64 << 20 };
  if (engine.kind !== 'embedded') return reading;
  return {
    ...reading,
    max_insert_threads: 2,
    // Removing duplicates from a large block takes longer than the rest of the load, and there are seldom any.
    optimize_on_insert: 0,
    min_insert_block_size_rows: 0,
    min_insert_block_size_bytes: BLOCK_BYTES,
  };
}

interface CopySpec {
  /** Parts are merged in the background up to this size. By default, ClickHouse decides. */
  readonly mergedBytes?: number;
  readonly raw?: boolean;
  readonly comment?: string;
}

function stageCopy(workspace: Workspace, view: View, { mergedBytes, raw, comment }: CopySpec): Promise<Sql> {
  // A server merges in the background, and may forbid these settings.
  const settings =
    workspace.engine.kind === 'embedded' && mergedBytes !== undefined
      ? {
          max_bytes_to_merge_at_max_space_in_pool: mergedBytes,
          parts_to_delay_insert: MANY_PARTS,
          parts_to_throw_insert: MANY_PARTS,
          // No lookup uses column statistics, and both of these cost a pass over every column that is written.
          auto_statistics_types: '',
          ratio_of_defaults_for_sparse_serialization: 1,
          ...(raw && { default_compression_codec: 'NONE' }),
        }
      : undefined;
  return workspace.stageTable('source', { ...offlineTableSpec(view), settings, comment });
}

/** An empty table to read a source's rows into. `bytes` is the size of their files, if that is known. */
export function stageIncoming(workspace: Workspace, view: View, bytes = Infinity): Promise<Sql> {
  // Under a memory limit the parts are small, and merging all of them at once would pass it.
  if (workspace.memoryLimit !== undefined) return stageCopy(workspace, view, {});
  return stageCopy(workspace, view, {
    mergedBytes: SMALL_PART_BYTES,
    raw: bytes > BLOCK_BYTES && bytes <= RAW_LOAD_BYTES,
  });
}

/**
 * A table with the rows of all of `sources`, which copies nothing. In the embedded engine its parts are merged only on
 * request, since a background merge that is cut off when the process ends is wasted.
 */
export async function stageUnion(
  workspace: Workspace,
  view: View,
  sources: readonly Sql[],
  comment?: string,
): Promise<Sql> {
  const table = await stageCopy(workspace, view, { mergedBytes: 0, comment });
  for (const source of sources) await copyPartition(workspace, source, table);
  return table;
}

export async function partsOf({ engine }: Workspace, table: Sql): Promise<TablePart[]> {
  const parts = await engine.query(sql`SELECT name, rows, hash_of_all_files AS id FROM system.parts
WHERE concat('\`', database, '\`.\`', table, '\`') = ${literal(table.text)} AND active AND rows > 0`);
  return parts.map(({ name, rows, id }) => ({ name: asText(name), rows: asNumber(rows), id: asText(id) }));
}

/** Like `stageUnion`, but without the parts in `unwanted`. The tables that hold those must not be merging. */
export async function stageWithout(
  workspace: Workspace,
  view: View,
  sources: readonly Sql[],
  unwanted: readonly TablePart[],
): Promise<Sql> {
  const table = await stageUnion(workspace, view, sources);
  for (const { name, id } of await partsOf(workspace, table)) {
    if (unwanted.some((part) => part.id === id)) await alterRows(workspace, table, sql`DROP PART ${literal(name)}`);
  }
  return table;
}
