import { asOnlineRows, changesVersions } from '../compiler/tables/carried-rows.js';
import type { Migration } from '../compiler/tables/migration.js';
import { onlineShape } from '../compiler/tables/online-table.js';
import type { Workspace } from '../engine/workspace.js';
import { readMaterializations, saveMaterialization } from '../registry/materializations.js';
import { type Applied, lineageOf } from '../registry/registry.js';
import { present } from '../shared/errors.js';
import { onlineStoreKindOf } from '../stores/online-store-kinds.js';
import { earlierOnlineStore, onlineStoreOf } from '../stores/open-online-store.js';
import { earlierOnlineRows } from './plan.js';

/**
 * Copies a view's online rows to where its new definition will look for them in an external store, which keeps each
 * shape of a view apart. Returns the work that is left for after the apply has committed. If that never runs, the next
 * materialize reads everything.
 */
export async function carryOnlineRows(
  workspace: Workspace,
  applied: Applied,
  migration: Migration,
): Promise<() => Promise<void>> {
  const { before, after, online } = migration;
  const moving = applied.onlineStore !== onlineStoreKindOf(workspace).name;
  const samePlace = !moving && before.name === after.name && onlineShape(before) === onlineShape(after);
  const sameRows = after.features.every(({ name }) => online.get(name)?.name === name);
  if (samePlace && sameRows && !changesVersions(migration)) return async () => {};
  const store = await onlineStoreOf(workspace);
  const earlierStore = await earlierOnlineStore(workspace, applied.onlineStore);
  const earlierIdentity = await earlierStore?.identity(workspace, before);
  const copy = async (how: 'merge' | 'replace'): Promise<void> => {
    const rows = await earlierOnlineRows(workspace, applied, before);
    if (rows) await store[how](workspace, after, asOnlineRows(migration, rows));
  };
  await store.create(workspace, after);
  // The new store is used as soon as feature_store.yaml names it, so it may hold newer rows than the old one.
  await copy(moving ? 'merge' : 'replace');
  return async () => {
    // Copies the rows that were pushed during the first copy.
    if (!samePlace && !moving) await copy('merge');
    const state = (await readMaterializations(workspace, applied)).get(before.name);
    if (!state || state.store !== earlierIdentity) return;
    const [, lineage] = present(lineageOf(applied, before.name), 'lineage');
    const identity = await store.identity(workspace, after);
    await saveMaterialization(workspace, lineage, { ...state, ranAt: state.ranAt + 1n, store: identity });
  };
}
