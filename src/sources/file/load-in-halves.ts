import { cutRange, inRange } from '../../compiler/lookups/key-range.js';
import { keyColumns } from '../../compiler/tables/columns.js';
import { historyColumns } from '../../compiler/tables/offline-table.js';
import type { View } from '../../definitions/model.js';
import type { Settings } from '../../engine/engine.js';
import { sampleKeys } from '../../engine/key-sample.js';
import { stageWorkTable } from '../../engine/staging/work-tables.js';
import type { Workspace } from '../../engine/workspace.js';
import { allOf, type Sql, sql } from '../../sql/sql.js';

// Most of a load's time goes to sorting and writing a part, which ClickHouse does on one core. Splitting the rows at
// the median key lets it write two parts in parallel. Their key ranges do not overlap, so they need no merge.

const SAMPLE_ROWS = 4096;
const SAMPLE_KEYS = 512;

/** Settings that let each half collect up to `bytes` before it writes a part, while incoming blocks stay small. */
export function halvesSettings(bytes: number): Settings {
  return {
    parallel_view_processing: 1,
    min_insert_block_size_bytes: 1 << 20,
    min_insert_block_size_rows_for_materialized_views: 2 ** 40,
    min_insert_block_size_bytes_for_materialized_views: bytes,
  };
}

/**
 * Creates a Null table to insert into, with two materialized views that forward the lower and the upper half of the
 * keys to `target`. The median key is estimated from the first rows of `select`.
 */
export async function stageHalves(
  workspace: Workspace,
  view: View,
  target: Sql,
  select: Sql,
  settings: Settings,
): Promise<Sql> {
  const { engine } = workspace;
  const sample = await stageWorkTable(workspace, 'sample', { columns: historyColumns(view) });
  await engine.upload(sample, sql`${select}\nLIMIT ${SAMPLE_ROWS}`, settings);
  const { keys } = await sampleKeys(engine, { table: sample, rows: SAMPLE_ROWS }, view.keys, SAMPLE_KEYS);
  const inlet = workspace.stagingName('inlet');
  await engine.execute(sql`CREATE TABLE ${inlet} AS ${sample} ENGINE = Null`);
  for (const range of cutRange({}, keys, 2)) {
    await engine.execute(sql`CREATE MATERIALIZED VIEW ${workspace.stagingName('half')} TO ${target}
AS SELECT * FROM ${inlet} WHERE ${allOf(inRange(keyColumns(view), range))}`);
  }
  return inlet;
}
