import { cutRange, inRange } from '../../compiler/lookups/key-range.js';
import { keyColumns } from '../../compiler/tables/columns.js';
import { historyColumns } from '../../compiler/tables/offline-table.js';
import type { View } from '../../definitions/model.js';
import type { Settings } from '../../engine/engine.js';
import { sampleKeys } from '../../engine/key-sample.js';
import { stageWorkTable } from '../../engine/staging/work-tables.js';
import type { Workspace } from '../../engine/workspace.js';
import { allOf, type Sql, sql } from '../../sql/sql.js';

// ClickHouse sorts and writes a part on one core, which is most of a load. Two parts that share no key are made side
// by side, and need no merge: a range of keys lies in one or the other.

const SAMPLE_ROWS = 4096;
const SAMPLE_KEYS = 512;

/** Has each half gather up to `bytes` for a part, while the rows on their way there stay in small blocks. */
export function halvesSettings(bytes: number): Settings {
  return {
    parallel_view_processing: 1,
    min_insert_block_size_bytes: 1 << 20,
    min_insert_block_size_rows_for_materialized_views: 2 ** 40,
    min_insert_block_size_bytes_for_materialized_views: bytes,
  };
}

/**
 * Makes a table that keeps nothing, and passes each row on to `target` with the lower or the upper half of the keys.
 * The first rows of `select` tell where the middle is.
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
