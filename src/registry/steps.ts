import type { View } from '../definitions/model.js';
import { isEngineError } from '../engine/engine.js';
import { ownTable, tableIds } from '../engine/own-tables.js';
import { alterTable, dropTable, exchangeTables, renameTable } from '../engine/tables.js';
import type { Project } from '../engine/workspace.js';
import { HindcastError } from '../shared/errors.js';
import { Sql, sql } from '../sql/sql.js';

/**
 * A change to a table that is made after an apply has committed. The registry keeps the steps until all are done, and
 * it is always safe to run them again from the first. A table that is renamed is identified by its UUID.
 */
export type ApplyStep =
  | { readonly kind: 'place'; readonly id: string; readonly table: string }
  | { readonly kind: 'alter'; readonly table: string; readonly actions: readonly string[] }
  /** Copies the rows that were written to the old online table while its replacement was being filled. */
  | {
      readonly kind: 'catch-up';
      readonly id: string;
      readonly table: string;
      readonly columns: string;
      /** Set if the rows' `sql` features must be computed anew, to the table's definition. */
      readonly recompute?: View;
    }
  | { readonly kind: 'drop'; readonly table: string };

async function runStep(store: Project, step: ApplyStep, ids: Map<string, string>): Promise<void> {
  const table = ownTable(store.site, step.table);
  if (step.kind === 'drop') {
    // ClickHouse refuses to drop a very large table, or one that a dictionary reads. That must not block every command.
    return dropTable(store, table).catch((error: unknown) => {
      if (!isEngineError(error, 'TABLE_SIZE_EXCEEDS_MAX_DROP_SIZE_LIMIT', 'HAVE_DEPENDENT_OBJECTS')) throw error;
      store.reporter.warn(
        `${table.text} is no longer used, and could not be dropped. Drop it by hand. ${error.message}`,
      );
    });
  }
  if (step.kind === 'alter') {
    const actions = step.actions.map((action) => new Sql(action));
    return alterTable(store, table, actions);
  }
  const [name] = [...ids].find(([, id]) => id === step.id) ?? [];
  if (name === step.table) return;
  if (step.kind === 'catch-up') {
    if (name === undefined) return;
    const rows = sql`SELECT ${new Sql(step.columns)} FROM ${ownTable(store.site, name)} FINAL`;
    const { recomputedOnline } = await import('../compiler/tables/carried-rows.js');
    return store.engine.execute(
      sql`INSERT INTO ${table}\n${step.recompute ? recomputedOnline(step.recompute, rows) : rows}`,
    );
  }
  if (name === undefined) {
    throw new HindcastError(`the table that the last apply prepared as ${step.table} is gone. Restore it.`, 'store');
  }
  const displaced = ids.get(step.table);
  await (displaced === undefined ? renameTable : exchangeTables)(store, ownTable(store.site, name), table);
  if (displaced === undefined) ids.delete(name);
  else ids.set(name, displaced);
  ids.set(step.table, step.id);
}

const ORDER: readonly ApplyStep['kind'][] = ['place', 'alter', 'catch-up', 'drop'];

export async function runSteps(store: Project, steps: readonly ApplyStep[]): Promise<void> {
  const ids = await tableIds(store);
  for (const kind of ORDER) {
    for (const step of steps) if (step.kind === kind) await runStep(store, step, ids);
  }
}
