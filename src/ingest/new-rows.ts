import { offlineName, offlineTable } from '../compiler/site.js';
import { SEQUENCE, TIME } from '../compiler/tables/columns.js';
import type { History } from '../compiler/tables/history.js';
import { offlineTableSpec } from '../compiler/tables/offline-table.js';
import type { Table } from '../definitions/model.js';
import { isWritable } from '../definitions/sources/source-kinds.js';
import { tableIds } from '../engine/own-tables.js';
import type { Workspace } from '../engine/workspace.js';
import type { Materialization } from '../registry/materializations.js';
import { present } from '../shared/errors.js';
import type { Instant } from '../shared/instant.js';
import { subquery } from '../sql/relation.js';
import { list, type Sql, sql } from '../sql/sql.js';
import { instantLiteral } from '../values/sql-types.js';
import { asNumber } from '../values/value.js';
import { findNewBlocks } from './new-blocks.js';

type Cursor = Materialization['cursor'];

/** The rows that a materialize must read. */
export interface NewRows {
  /** Absent when nothing is new. */
  readonly history?: History;
  readonly rowsRead?: number;
  readonly cursor?: Cursor;
}

/** A written row's version can be compared with the online row's, so reading the new parts is enough. */
async function newWrittenRows(workspace: Workspace, view: Table, end: Instant, earlier: Cursor): Promise<NewRows> {
  const id = present((await tableIds(workspace)).get(offlineName(view)), 'table');
  const found = await findNewBlocks(workspace, view, earlier?.table === id ? earlier.taken : [], end);
  const cursor = { table: id, taken: found.taken };
  if (found.rows === 0 && earlier) return { rowsRead: 0, cursor };
  const from = subquery(sql`SELECT * FROM ${offlineTable(workspace.site, view)} WHERE ${found.filter}`);
  // A single part has no two rows with equal keys and times, so the newest can be found in table order, without a sort.
  const distinct = found.parts === 1 && offlineTableSpec(view).replacingBy !== undefined;
  return { history: { view, from, distinct }, rowsRead: found.rows, cursor };
}

/**
 * The rows of a copy that were loaded since the last run, and those that were after its end. One that ties with an
 * online row has replaced that row in the copy, so it is right that the later run wins.
 */
async function newCopiedRows(workspace: Workspace, whole: History, end: Instant, earlier: Cursor): Promise<NewRows> {
  const { view, copy } = whole;
  const { generation, nextSequence } = present(copy, 'copy');
  const table = offlineTable(workspace.site, view);
  const cursor = { table: generation, taken: [], copied: { nextSequence: `${nextSequence}`, end: `${end}` } };
  const done = earlier?.table === generation ? earlier.copied : undefined;
  const count = async (from: Sql): Promise<number> =>
    asNumber((await workspace.engine.query(sql`SELECT count() AS _hc_rows FROM ${from}`))[0]?._hc_rows);
  if (!done) return { history: whole, rowsRead: await count(table), cursor };
  const loaded = sql`${SEQUENCE} >= ${BigInt(done.nextSequence)}`;
  const due = sql`${TIME} > ${instantLiteral(BigInt(done.end))} AND ${TIME} <= ${instantLiteral(end)}`;
  // ClickHouse would not use the table's index for the two conditions joined by OR.
  const selects = [loaded, ...(view.timestamp ? [sql`${due} AND NOT (${loaded})`] : [])].map(
    (condition) => sql`SELECT * FROM ${table} WHERE ${condition}`,
  );
  const from = subquery(list(selects, '\nUNION ALL\n'));
  const rowsRead = await count(from);
  return { history: rowsRead > 0 ? { view, from, distinct: whole.distinct } : undefined, rowsRead, cursor };
}

/** Selects the rows of a history that may not be online yet. `earlier` is the cursor that the last run left. */
export async function newRows(workspace: Workspace, history: History, end: Instant, earlier: Cursor): Promise<NewRows> {
  const { view } = history;
  if (view.kind !== 'table') return { history };
  if (history.copy) return newCopiedRows(workspace, history, end, earlier);
  // Each shard of a cluster numbers its own blocks.
  const numbered = isWritable(view.source) && workspace.site.cluster === undefined;
  return numbered ? newWrittenRows(workspace, view, end, earlier) : { history };
}
