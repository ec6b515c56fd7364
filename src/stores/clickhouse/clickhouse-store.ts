import { materializationJob } from '../../compiler/materialization.js';
import { databaseOf, onlineTable } from '../../compiler/site.js';
import { onlineTableSpec } from '../../compiler/tables/online-table.js';
import type { View } from '../../definitions/model.js';
import { alterRows, createTable, exchangeTables, mergeParts, syncedRows } from '../../engine/tables.js';
import type { Project } from '../../engine/workspace.js';
import { type Sql, sql } from '../../sql/sql.js';
import { asNumber } from '../../values/value.js';
import { onlineNames, toCells } from '../online-row.js';
import type { OnlineStore } from '../online-store.js';
import { fromEarlierRun } from '../run-sequence.js';
import { clickHouseLiveSpace, pruneLiveSpaces } from './clickhouse-live.js';
import { clickHouseReader } from './clickhouse-read.js';

/** With buffering, each thread reads its key range ahead instead of waiting for the in-order merge. It costs memory. */
function runJob({ engine, memoryLimit }: Project, view: View, table: Sql, rows: Sql): Promise<void> {
  const settings = { read_in_order_use_buffering: Number(memoryLimit === undefined) };
  return engine.execute(materializationJob(view, table, rows), settings);
}

/** Online tables in the project's own database. */
export const clickHouseStore: OnlineStore = {
  // More reads would compete for ClickHouse's CPU, so fewer and larger ones are faster.
  concurrentReads: 2,
  create: (project, view) => createTable(project, onlineTable(project.site, view), onlineTableSpec(view)),
  prune: (project, _, liveSpaces) => pruneLiveSpaces(project, liveSpaces),
  // These rows can be lost only with the whole database, and the record of past runs would be lost with them.
  identity: async ({ site }) => `clickhouse:${databaseOf(site)}`,
  noteRun: async () => {},
  hasRun: async () => true,

  hasRows: async ({ engine, site }, view) =>
    (await engine.query(sql`SELECT 1 FROM ${onlineTable(site, view)} LIMIT 1`)).length > 0,

  async count({ engine, site }, view) {
    const [row] = await engine.query(sql`SELECT count() AS keys FROM ${onlineTable(site, view)} FINAL`);
    return asNumber(row?.keys);
  },

  merge: (project, view, rows) => runJob(project, view, onlineTable(project.site, view), rows),

  async replace(workspace, view, rows) {
    const staged = await workspace.stageTable('online', onlineTableSpec(view));
    await runJob(workspace, view, staged, rows);
    await exchangeTables(workspace, staged, onlineTable(workspace.site, view));
  },

  async dropEarlierRuns(project, view, run) {
    const table = onlineTable(project.site, view);
    await syncedRows(project, table);
    const found = await project.engine.query(sql`SELECT 1 FROM ${table} FINAL WHERE ${fromEarlierRun(run)} LIMIT 1`);
    if (found.length === 0) return false;
    // Without the merge, deleting a row could uncover one that it had replaced.
    await mergeParts(project, table);
    await alterRows(project, table, sql`DELETE WHERE ${fromEarlierRun(run)}`);
    return true;
  },

  relation: async ({ site }, view) => sql`${onlineTable(site, view)} FINAL`,

  put: ({ engine, site }, view, rows) =>
    engine.insert(
      onlineTable(site, view),
      onlineNames(view),
      rows.map((row) => toCells(view, row)),
    ),

  reader: clickHouseReader,
  live: clickHouseLiveSpace,
  ping: async ({ engine }) => void (await engine.query(sql`SELECT 1`)),
};
