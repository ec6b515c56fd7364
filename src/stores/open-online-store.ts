import type { OnlineStoreName } from '../definitions/config-schema.js';
import type { Project } from '../engine/workspace.js';
import type { OnlineStore } from './online-store.js';
import { onlineStoreKindNamed, onlineStoreKindOf } from './online-store-kinds.js';

/** By config, which is the same object in an open project and in its workspaces: all of them use one connection. */
const opened = new WeakMap<Project['config'], Promise<OnlineStore>>();

/** The online store that a project's `feature_store.yaml` names. */
export function onlineStoreOf(project: Project): Promise<OnlineStore> {
  const store = opened.get(project.config) ?? onlineStoreKindOf(project).open(project);
  opened.set(project.config, store);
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
