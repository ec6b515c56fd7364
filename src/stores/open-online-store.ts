import type { OnlineStoreName } from '../definitions/config-schema.js';
import type { Engine } from '../engine/engine.js';
import type { Project } from '../engine/workspace.js';
import type { OnlineStore } from './online-store.js';
import { onlineStoreKindNamed, onlineStoreKindOf } from './online-store-kinds.js';

/** Keyed by engine, because a project and its workspaces share one. They then share one connection to the store too. */
const opened = new WeakMap<Engine, Promise<OnlineStore>>();

/** The online store that a project's `feature_store.yaml` names. */
export function onlineStoreOf(project: Project): Promise<OnlineStore> {
  const store = opened.get(project.engine) ?? onlineStoreKindOf(project).open(project);
  opened.set(project.engine, store);
  return store;
}

/**
 * The store that an earlier apply used. Undefined if it is outside the project's database and `feature_store.yaml` no
 * longer gives its address.
 */
export async function earlierOnlineStore(project: Project, name: OnlineStoreName): Promise<OnlineStore | undefined> {
  const kind = onlineStoreKindNamed(name);
  if (kind === onlineStoreKindOf(project)) return onlineStoreOf(project);
  return kind.inDatabase ? kind.open(project) : undefined;
}
