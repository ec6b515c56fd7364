import { randomUUID } from 'node:crypto';
import type { Migration } from '../compiler/tables/migration.js';
import type { Model } from '../definitions/model.js';
import { ownTable } from '../engine/own-tables.js';
import { alterRows, alterTable, dropTable, renameTable } from '../engine/tables.js';
import type { Project } from '../engine/workspace.js';
import { followRenames } from '../registry/followed-renames.js';
import { brokenReads, freeze } from '../registry/frozen-service.js';
import { type LogLayout, logOf, tableNameOf } from '../serving/log/layout.js';
import { isExpired, readLayouts, ttlOf } from '../serving/log/log-tables.js';
import { digest } from '../shared/digest.js';
import { literal, sql } from '../sql/sql.js';
import { migrationsOf } from './plan.js';

/** Whether a request could still add rows to a log table. */
function isInUse({ service: name, version, frozen }: LogLayout, model: Model): boolean {
  const service = model.services.find((one) => one.name === name);
  return service?.log !== undefined && (version !== undefined || digest(freeze(service, model)) === digest(frozen));
}

async function update(
  project: Project,
  layout: LogLayout,
  model: Model,
  migrations: readonly Migration[],
): Promise<void> {
  const table = ownTable(project.site, layout.table);
  const hasRows = async (condition = sql`true`): Promise<boolean> =>
    (await project.engine.query(sql`SELECT 1 FROM ${table} WHERE ${condition} LIMIT 1`)).length > 0;
  if (!isInUse(layout, model) && !(await hasRows(sql`NOT (${isExpired(layout.retention)})`))) {
    return dropTable(project, table);
  }
  const { retention } = logOf(model, layout.service) ?? layout;
  if (retention !== layout.retention) {
    // Rows that have expired are deleted first, so that a longer retention does not bring them back.
    const expired = sql`${isExpired(layout.retention)} OR ${isExpired(retention)}`;
    if (await hasRows(expired)) await alterRows(project, table, sql`DELETE WHERE ${expired}`);
    const ttl = ttlOf(retention);
    if (ttl || ttlOf(layout.retention)) await alterRows(project, table, ttl ? sql`MODIFY TTL ${ttl}` : sql`REMOVE TTL`);
  }
  const reads = followRenames(layout.reads, migrations);
  const next = JSON.stringify({ ...layout, reads, retention });
  if (next !== JSON.stringify(layout)) await alterTable(project, table, [sql`MODIFY COMMENT ${literal(next)}`]);
  // When another table has taken the old name of one that these rows read, new rows must not be mixed with them.
  if (
    digest(reads) !== digest(layout.frozen.reads) &&
    brokenReads(layout.frozen, model).length === 0 &&
    layout.table === tableNameOf(layout)
  ) {
    await renameTable(project, table, ownTable(project.site, `served_${digest(randomUUID())}`));
  }
}

/**
 * After an apply: gives each log of served rows its service's retention, follows the renames of what it read, and drops
 * the tables that are out of use and hold only expired rows.
 */
export async function updateServedLogs(project: Project, before: Model, model: Model): Promise<void> {
  const layouts = await readLayouts(project);
  const migrations = layouts.length === 0 ? [] : [...migrationsOf(before, model).values()];
  for (const layout of layouts) await update(project, layout, model, migrations);
}
