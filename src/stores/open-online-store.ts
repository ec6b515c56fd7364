import type { Engine } from '../engine/engine.js';
import type { Project } from '../engine/workspace.js';
import { clickHouseStore } from './clickhouse/clickhouse-store.js';
import type { OnlineStore } from './online-store.js';

/** By engine, which a project shares with its workspaces: all of them use one connection. */
const opened = new WeakMap<Engine, Promise<OnlineStore>>();

async function openRedis(project: Project, url: string): Promise<OnlineStore> {
  const { RedisStore } = await import('./redis/redis-store.js');
  const store = new RedisStore(url);
  project.onClose(async () => store.close());
  return store;
}

/** The online store that a project's `feature_store.yaml` names. */
export async function onlineStoreOf(project: Project): Promise<OnlineStore> {
  const url = project.config.online_store?.redis;
  if (!url) return clickHouseStore;
  const store = opened.get(project.engine) ?? openRedis(project, url);
  opened.set(project.engine, store);
  return store;
}
