import { asOnlineRows } from '../compiler/tables/carried-rows.js';
import type { Migration } from '../compiler/tables/migration.js';
import { onlineShape } from '../compiler/tables/online-table.js';
import type { Workspace } from '../engine/workspace.js';
import { readMaterializations, saveMaterialization } from '../registry/materializations.js';
import { type Applied, lineageOf } from '../registry/registry.js';
import { present } from '../shared/errors.js';
import { clickHouseStore } from '../stores/clickhouse/clickhouse-store.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import { earlierOnlineRows } from './plan.js';

/**
 * Copies a view's online rows to where its new definition will look for them in Redis, which keeps each shape of a
 * view apart. Returns what is left to do once the apply has committed. Should that never run, the next materialize
 * reads everything.
 */
export async function carryToRedis(
  workspace: Workspace,
  applied: Applied,
  migration: Migration,
): Promise<() => Promise<void>> {
  const { before, after, online } = migration;
  const moving = applied.onlineStore !== 'redis';
  const samePlace = !moving && before.name === after.name && onlineShape(before) === onlineShape(after);
  const sameRows = after.features.every(({ name }) => online.get(name)?.name === name);
  if (samePlace && sameRows && (!before.created || after.created)) return async () => {};
  const store = await onlineStoreOf(workspace);
  const earlierIdentity = await (moving ? clickHouseStore : store).identity(workspace, before);
  const copy = async (how: 'merge' | 'replace'): Promise<void> => {
    const rows = await earlierOnlineRows(workspace, applied, before);
    if (rows) await store[how](workspace, after, asOnlineRows(migration, rows));
  };
  await store.create(workspace, after);
  // Redis may have been in use before this apply made it official, and hold newer rows.
  await copy(moving ? 'merge' : 'replace');
  return async () => {
    // Takes in the rows that were pushed during the first copy.
    if (!samePlace && !moving) await copy('merge');
    const state = (await readMaterializations(workspace, applied)).get(before.name);
    if (state?.store !== earlierIdentity) return;
    const [, lineage] = present(lineageOf(applied, before.name), 'lineage');
    const identity = await store.identity(workspace, after);
    await saveMaterialization(workspace, lineage, { ...state, ranAt: state.ranAt + 1n, store: identity });
  };
}
