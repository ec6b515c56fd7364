import type { Budget, Size } from '../../compiler/lookups/planner.js';
import type { ColumnSpec } from '../../compiler/tables/ddl.js';
import { createWorkTable, GRANULE_ROWS, type WorkTable } from '../../compiler/tables/work-table.js';
import { type Sql, sql } from '../../sql/sql.js';
import { blockRows, insertBlockBytes } from '../budget.js';
import type { Workspace } from '../workspace.js';

/** Reading one part in order takes about this much memory beside its rows. */
const PART_BYTES = 2e6;
/** The most parts to leave unmerged. ClickHouse starts to throttle inserts at twice this number. */
const MAX_PARTS = 500;
/** A larger table is compressed, to spare the disk. */
const MAX_UNCOMPRESSED_BYTES = 4e9;
/**
 * The total size of the blocks, one per part, that an ordered read holds at once. More would not fit in the CPU cache.
 */
const MERGE_BYTES = 32e6;

export async function stageWorkTable(workspace: Workspace, purpose: string, spec: WorkTable): Promise<Sql> {
  const table = workspace.stagingName(purpose);
  await workspace.engine.execute(createWorkTable(table, spec));
  return table;
}

export interface ResultTable extends Size {
  readonly table: Sql;
  /**
   * What to put after `FROM`. It reads the table in blocks small enough for an ordered read to hold one from every
   * part.
   */
  readonly from: Sql;
}

/** An empty table for a pass's rows: in memory if they are few, else on disk with a part or more for each slice. */
export async function stageResult(
  workspace: Workspace,
  budget: Budget,
  { rows, rowBytes, slices }: Size & { readonly slices: number },
  columns: readonly ColumnSpec[],
  orderBy: readonly Sql[],
): Promise<ResultTable> {
  const bytes = rows * rowBytes;
  if (bytes < budget.tableBytes) {
    const table = await stageWorkTable(workspace, 'result', { columns });
    return { table, from: table, rows, rowBytes };
  }
  const allBytes = budget.statementBytes * budget.workers;
  const parts = slices + Math.floor(bytes / insertBlockBytes(budget));
  const embedded = workspace.engine.kind === 'embedded';
  const table = await stageWorkTable(workspace, 'result', {
    columns,
    orderBy,
    unmerged: embedded && parts <= Math.min(MAX_PARTS, allBytes / PART_BYTES / 2),
    raw: embedded && bytes <= MAX_UNCOMPRESSED_BYTES,
  });
  // A granule is read again for each block that is cut from it, so a block holds a whole one where memory allows.
  const wanted = Math.max(GRANULE_ROWS, blockRows(MERGE_BYTES / parts, rowBytes));
  const block = Math.min(wanted, blockRows(allBytes / 16 / parts, rowBytes));
  return { table, from: sql`(SELECT * FROM ${table} SETTINGS max_block_size = ${block})`, rows, rowBytes };
}
