import { offlineName, offlineTable, onlineName, onlineTable } from '../compiler/site.js';
import {
  asOnlineRows,
  carriedHistory,
  carriedOnlineColumns,
  changesVersions,
  columnChanges,
  recomputesOnline,
} from '../compiler/tables/carried-rows.js';
import type { TableSpec } from '../compiler/tables/ddl.js';
import { type Migration, recomputes } from '../compiler/tables/migration.js';
import { offlineTableSpec } from '../compiler/tables/offline-table.js';
import { onlineTableSpec } from '../compiler/tables/online-table.js';
import { hasOnlineRows, type Model, type View, valueFields } from '../definitions/model.js';
import { isSameKind, isStored, isWritable } from '../definitions/sources/source-kinds.js';
import { ownTable, tableIds } from '../engine/own-tables.js';
import { createTable, dropTable } from '../engine/tables.js';
import type { Workspace } from '../engine/workspace.js';
import type { Applied } from '../registry/registry.js';
import type { ApplyStep } from '../registry/steps.js';
import { HindcastError, present } from '../shared/errors.js';
import { loadsAlike } from '../sources/copy-shape.js';
import { type Sql, sql } from '../sql/sql.js';
import { onlineStoreKindNamed, onlineStoreKindOf } from '../stores/online-store-kinds.js';

// Before an apply commits, it builds its new tables under other names, and leaves the tables in use unchanged.

/**
 * The prefix of a new table's temporary name. It is not a staging table, because it must outlive the process once the
 * apply has committed.
 */
const PREPARED_PREFIX = 'next_';

const MARK_FOR_RELOAD = sql`MODIFY COMMENT ''`;

/** Drops the tables of an apply that never committed. */
export async function discardPrepared(workspace: Workspace): Promise<void> {
  for (const name of (await tableIds(workspace)).keys()) {
    if (name.startsWith(`${PREPARED_PREFIX}offline_`) || name.startsWith(`${PREPARED_PREFIX}online_`))
      await dropTable(workspace, ownTable(workspace.site, name));
  }
}

export function tableNames(model: Model | undefined, onlineTables: boolean): string[] {
  return (model?.views ?? []).flatMap((view) => [
    ...(isStored(view.source) ? [offlineName(view)] : []),
    ...(hasOnlineRows(view) && onlineTables ? [onlineName(view)] : []),
  ]);
}

/** Builds the tables that an apply needs, and collects the steps to run once it has committed. */
export class Preparation {
  readonly #workspace: Workspace;
  readonly #applied: Applied | undefined;
  readonly #ids: ReadonlyMap<string, string>;
  readonly #steps: ApplyStep[] = [];
  readonly #built: string[] = [];

  constructor(workspace: Workspace, applied: Applied | undefined, ids: ReadonlyMap<string, string>) {
    this.#workspace = workspace;
    this.#applied = applied;
    this.#ids = ids;
  }

  async history(view: View, migration: Migration | undefined): Promise<void> {
    if (!isStored(view.source)) return;
    const [name, spec] = [offlineName(view), offlineTableSpec(view)];
    const id =
      migration && isSameKind(migration.before.source, view.source) && this.#ids.get(offlineName(migration.before));
    if (!id || (migration.broken && isWritable(view.source))) {
      await this.#refuseUnmanagedTable(name);
      return this.#build(name, spec);
    }
    const { before, stored } = migration;
    // If the copy of a source no longer matches the definition, mark it to be loaded again, even if the change is later
    // undone. Otherwise materialize would find no new rows, and never restore the online values that the change
    // removed.
    if (!isWritable(view.source)) return this.#keep(name, id, loadsAlike(before, view) ? [] : [MARK_FOR_RELOAD]);
    const actions = recomputes(migration)
      ? undefined
      : columnChanges(offlineTableSpec(before), spec, stored, valueFields(view));
    if (actions) return this.#keep(name, id, actions);
    return this.#build(name, spec, carriedHistory(migration, offlineTable(this.#workspace.site, before)));
  }

  /** Prepares a view's online table in ClickHouse. Returns true if its existing rows are kept. */
  async online(view: View, carried: Migration | undefined): Promise<boolean> {
    const [name, spec] = [onlineName(view), onlineTableSpec(view)];
    const wasInDatabase = this.#applied && onlineStoreKindNamed(this.#applied.onlineStore).inDatabase;
    const id = carried && wasInDatabase && this.#ids.get(onlineName(carried.before));
    if (!id) return this.#build(name, spec).then(() => false);
    const { before, online } = carried;
    const recompute = recomputesOnline(carried) ? view : undefined;
    const sameRows = !changesVersions(carried) && !recompute;
    const actions = sameRows ? columnChanges(onlineTableSpec(before), spec, online, view.features) : undefined;
    if (actions) {
      this.#keep(name, id, actions);
    } else {
      const columns = carriedOnlineColumns(carried);
      await this.#build(name, spec, asOnlineRows(carried, sql`${onlineTable(this.#workspace.site, before)} FINAL`));
      this.#steps.push({ kind: 'catch-up', id, table: name, columns: columns.text, recompute });
    }
    return true;
  }

  /** The steps that rename the new tables into place, and drop the tables that `model` no longer needs. */
  async steps(model: Model): Promise<ApplyStep[]> {
    const ids = await tableIds(this.#workspace);
    const wanted = tableNames(model, onlineStoreKindOf(this.#workspace).inDatabase);
    const unwanted = tableNames(this.#applied?.model, true).filter((name) => ids.has(name) && !wanted.includes(name));
    const displaced = this.#built.filter((name) => ids.has(name)).map((name) => PREPARED_PREFIX + name);
    return [
      ...this.#steps,
      ...this.#built.map(
        (table): ApplyStep => ({ kind: 'place', id: present(ids.get(PREPARED_PREFIX + table), table), table }),
      ),
      ...[...unwanted, ...displaced].map((table): ApplyStep => ({ kind: 'drop', table })),
    ];
  }

  #keep(table: string, id: string, actions: readonly Sql[]): void {
    if (this.#ids.get(table) !== id) this.#steps.push({ kind: 'place', id, table });
    if (actions.length > 0) this.#steps.push({ kind: 'alter', table, actions: actions.map(({ text }) => text) });
  }

  async #build(name: string, spec: TableSpec, rows?: Sql): Promise<void> {
    const { engine, site, reporter } = this.#workspace;
    const table = ownTable(site, PREPARED_PREFIX + name);
    reporter.progress(`preparing ${name}`);
    await createTable(this.#workspace, table, spec);
    if (rows) await engine.execute(sql`INSERT INTO ${table}\n${rows}`);
    this.#built.push(name);
  }

  /**
   * Refuses to replace a table that has rows and that no apply created. A user may have made it from `compile`'s
   * output.
   */
  async #refuseUnmanagedTable(name: string): Promise<void> {
    if (!this.#ids.has(name) || tableNames(this.#applied?.model, false).includes(name)) return;
    const table = ownTable(this.#workspace.site, name);
    if ((await this.#workspace.engine.query(sql`SELECT 1 FROM ${table} LIMIT 1`)).length === 0) return;
    throw new HindcastError(`the table ${table.text} holds rows, and no apply made it. Rename or drop it.`);
  }
}
