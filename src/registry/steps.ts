import { isEngineError } from '../engine/engine.js';
import { ownTable, tableIds } from '../engine/own-tables.js';
import { alterTable, dropTable, exchangeTables, renameTable } from '../engine/tables.js';
import type { Project } from '../engine/workspace.js';
import { HindcastError } from '../shared/errors.js';
import { Sql, sql } from '../sql/sql.js';

/**
 * What is left to do once an apply has committed. The registry keeps the steps until they are done, and running them
 * all again from the first is always safe. Tables that move are known by UUID, since their names change on the way.
 */
export type Step =
  | { readonly kind: 'place'; readonly id: string; readonly table: string }
  | { readonly kind: 'alter'; readonly table: string; readonly actions: readonly string[] }
  /** Takes in rows that reached an online table while its successor was being filled. */
  | { readonly kind: 'catch-up'; readonly id: string; readonly table: string; readonly columns: string }
  | { readonly kind: 'drop'; readonly table: string };

async function runStep(store: Project, step: Step, ids: Map<string, string>): Promise<void> {
  const table = ownTable(store.site, step.table);
  if (step.kind === 'drop') {
    // ClickHouse refuses to drop a very large table, or one that a dictionary reads. That must not hold up readers.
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
    return store.engine.execute(sql`INSERT INTO ${table} ${rows}`);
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

const ORDER: readonly Step['kind'][] = ['place', 'alter', 'catch-up', 'drop'];

export async function runSteps(store: Project, steps: readonly Step[]): Promise<void> {
  const ids = await tableIds(store);
  for (const kind of ORDER) {
    for (const step of steps) if (step.kind === kind) await runStep(store, step, ids);
  }
}
