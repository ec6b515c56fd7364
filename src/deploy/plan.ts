import { offlineTable, onlineName } from '../compiler/site.js';
import { keyColumns, SEQUENCE, TIME, VERSION } from '../compiler/tables/columns.js';
import { lossesOf, type Migration, migrationOf } from '../compiler/tables/migration.js';
import { onlineShape } from '../compiler/tables/online-table.js';
import type { OnlineStoreName } from '../definitions/config-schema.js';
import type { Model, View } from '../definitions/model.js';
import { predecessors } from '../definitions/renames.js';
import { loadRepo } from '../definitions/repo.js';
import { isWritable } from '../definitions/sources/source-kinds.js';
import { NotPermitted } from '../engine/engine.js';
import { queryIfExists, tableIds } from '../engine/own-tables.js';
import type { Project, Workspace } from '../engine/workspace.js';
import { readVersions } from '../registry/fitted-versions.js';
import { followRenames, type RenamedReads } from '../registry/followed-renames.js';
import { brokenReads } from '../registry/frozen-service.js';
import { type Applied, readApplied } from '../registry/registry.js';
import { inUse, type VersionInUse } from '../registry/version-in-use.js';
import { digest } from '../shared/digest.js';
import { list, type Sql, sql } from '../sql/sql.js';
import type { OnlineStoreKind } from '../stores/online-store.js';
import { onlineStoreKindNamed, onlineStoreKindOf } from '../stores/online-store-kinds.js';
import { earlierOnlineStore, onlineStoreOf } from '../stores/open-online-store.js';
import { affectedServices } from './affected-services.js';
import { clientBreaks } from './breaks/client-breaks.js';
import { checkDefinitions } from './check-definitions.js';
import { type Difference, diffModels, EMPTY_MODEL, kindOfView } from './diff.js';

export interface Change extends Difference {
  /** Describes the data that would be lost, of which Hindcast holds the only copy. */
  readonly loses: readonly string[];
  /** The feature services whose values change. */
  readonly changesServices: readonly string[];
}

export interface PlanOptions {
  /** A git revision whose YAML to compare with, in place of the store. No store is opened, and no secret is needed. */
  readonly base?: string;
}

export interface Plan {
  /** The version of the plan's JSON format. */
  readonly formatVersion: 1;
  readonly project: string;
  /** The revision that the changes start from. 0 before the first apply, and with `base`. */
  readonly revision: number;
  /** The git commit that the changes start from, if they do not start from the store. */
  readonly base?: string;
  readonly changes: readonly Change[];
  /** Why apply would be refused, even with `allowDataLoss`. */
  readonly conflicts: readonly string[];
  /** The requests, pushes and writes that work now and would fail afterwards. They do not stop an apply. */
  readonly breaks: readonly string[];
}

/** The migration of each view that is in both models, keyed by its name in `after`. */
export function migrationsOf(before: Model, after: Model): Map<string, Migration> {
  const earlier = predecessors(before.views, after.views);
  return new Map(
    after.views.flatMap((view): [string, Migration][] => {
      const was = earlier.get(view.name);
      return was ? [[view.name, migrationOf(was, view)]] : [];
    }),
  );
}

/**
 * A view's online rows as the last apply left them. Undefined if there are none to read, as when they are in a Redis
 * that is no longer configured.
 */
export async function earlierOnlineRows(workspace: Workspace, applied: Applied, view: View): Promise<Sql | undefined> {
  if (!view.online) return undefined;
  const { inDatabase } = onlineStoreKindNamed(applied.onlineStore);
  if (inDatabase && !(await tableIds(workspace)).has(onlineName(view))) return undefined;
  return (await earlierOnlineStore(workspace, applied.onlineStore))?.relation(workspace, view);
}

async function exists(project: Project, rows: Sql): Promise<boolean> {
  return (await queryIfExists(project, sql`SELECT 1 FROM ${rows} LIMIT 1`)).length > 0;
}

/** Whether any online row was pushed to the online store only, so that materialize could not restore it. */
async function hasPushedRows(workspace: Workspace, applied: Applied, view: View): Promise<boolean> {
  if (view.kind !== 'table') return false;
  let online: Sql | undefined;
  try {
    online = await earlierOnlineRows(workspace, applied, view);
  } catch (error) {
    // Rows from an external store are compared in a staging table, which a read-only user cannot create.
    if (!(error instanceof NotPermitted)) throw error;
    return (await (await onlineStoreOf(workspace)).count(workspace, view)) > 0;
  }
  if (!online) return false;
  const keys = [...keyColumns(view), ...(view.timestamp ? [TIME] : [])];
  const written = sql`SELECT ${list([...keys, SEQUENCE])} FROM ${offlineTable(workspace.site, view)}`;
  return exists(workspace, sql`${online} WHERE (${list([...keys, sql`toUInt64(${VERSION})`])}) NOT IN (${written})`);
}

/** Describes the written data that changing or removing a view would lose. An empty table loses nothing. */
async function lossesIn(workspace: Workspace, applied: Applied, view: View, migration?: Migration): Promise<string[]> {
  if (!isWritable(view.source)) return [];
  const losses = migration ? lossesOf(migration) : ['every written row'];
  if (losses.length > 0 && (await exists(workspace, offlineTable(workspace.site, view)))) return losses;
  const leavesOnline = migration !== undefined && !migration.after.online;
  if ((losses.length === 0 && !leavesOnline) || !(await hasPushedRows(workspace, applied, view))) return [];
  return losses.length > 0 ? losses : ['the rows that were pushed to online alone'];
}

/**
 * An external store finds a view's rows by its name and shape. A new view with the old name and the same shape as a
 * renamed one would therefore be served that view's rows.
 */
export function nameConflicts(store: OnlineStoreKind, earlier: Model, model: Model): string[] {
  if (store.inDatabase) return [];
  return [...migrationsOf(earlier, model).values()].flatMap(({ before, after }) => {
    const nameTaker = model.views.find(({ name }) => name === before.name && name !== after.name);
    if (!nameTaker?.online || !before.online || onlineShape(nameTaker) !== onlineShape(before)) return [];
    return [
      `${before.name} becomes ${after.name} while a new ${nameTaker.name} takes its place in ${store.title}. Apply the rename first.`,
    ];
  });
}

/** Describes what is lost when a view is migrated or, with no migration, removed. */
export type LossFinder = (view: View, migration?: Migration) => Promise<string[]>;

export async function changesOf(before: Model, model: Model, findLosses: LossFinder): Promise<Change[]> {
  const migrations = migrationsOf(before, model);
  const changes: Change[] = [];
  for (const difference of diffModels(before, model)) {
    const { action, kind, name } = difference;
    const migration = action === 'change' ? migrations.get(name) : undefined;
    const removed = action === 'remove' ? before.views.find((view) => view.name === name) : undefined;
    const view = migration?.before ?? removed;
    const loses = view && kind === kindOfView(migration?.after ?? view) ? await findLosses(view, migration) : [];
    changes.push({ ...difference, loses, changesServices: affectedServices(difference, before, model) });
  }
  return changes;
}

export function onlineStoreChanges(before: OnlineStoreName, { name }: OnlineStoreKind): Change[] {
  const fields = [{ field: 'kind', before, after: name }];
  return before === name
    ? []
    : [{ action: 'change', kind: 'online store', name, fields, loses: [], changesServices: [] }];
}

/** The versions as they would be after the renames from `before` to `after`. */
export function versionsUnder(versions: readonly VersionInUse[], before: Model, after: Model): VersionInUse[] {
  const migrations = [...migrationsOf(before, after).values()];
  return versions.map((version) => ({ ...version, reads: followRenames(version.reads, migrations) }));
}

/** Lists the changes from the applied definitions to `model`, without making any of them. */
export async function planChanges(
  workspace: Workspace,
  applied: Applied | undefined,
  model: Model,
): Promise<{ plan: Plan; renamedReads?: RenamedReads }> {
  const before = applied?.model ?? EMPTY_MODEL;
  const store = onlineStoreKindOf(workspace);
  const stored = await readVersions(workspace);
  const versions = stored.flatMap(({ head, retired }) => (retired ? [] : [inUse(head, applied?.renamedReads)]));
  const followed = versionsUnder(versions, before, model);
  const changes = [
    ...(await changesOf(before, model, async (view, migration) =>
      applied ? lossesIn(workspace, applied, view, migration) : [],
    )),
    ...onlineStoreChanges(applied?.onlineStore ?? store.name, store),
  ];
  const conflicts = [
    ...followed.flatMap(({ name, reads }) =>
      brokenReads({ reads }, model).map(
        (read) => `the fitted version ${name} reads ${read}. Keep it, or run "hindcast retire ${name}".`,
      ),
    ),
    ...nameConflicts(store, before, model),
  ];
  const breaks = clientBreaks({ model: before, versions }, { model, versions: followed });
  const renamed = followed.filter(({ fitted, reads }) => digest(reads) !== digest(fitted.reads));
  return {
    plan: {
      formatVersion: 1,
      project: workspace.site.project,
      revision: applied?.revision ?? 0,
      changes,
      conflicts,
      breaks,
    },
    renamedReads: renamed.length > 0 ? Object.fromEntries(renamed.map(({ name, reads }) => [name, reads])) : undefined,
  };
}

export async function plan(workspace: Workspace): Promise<Plan> {
  const repo = loadRepo(workspace.dir);
  await checkDefinitions(workspace, repo);
  return (await planChanges(workspace, await readApplied(workspace), repo.model)).plan;
}
