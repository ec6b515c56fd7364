import type { OnlineStoreName } from '../definitions/config-schema.js';
import type { Project } from '../engine/workspace.js';
import { clickHouseKind } from './clickhouse/clickhouse-kind.js';
import type { OnlineStoreKind } from './online-store.js';
import { redisKind } from './redis/redis-kind.js';

/** Every kind of online store. The compiler asks for one for each key of `online_store` in the config's schema. */
const ONLINE_STORES: { readonly [Name in OnlineStoreName]: OnlineStoreKind & { readonly name: Name } } = {
  clickhouse: clickHouseKind,
  redis: redisKind,
};

const ALL_KINDS: readonly OnlineStoreKind[] = Object.values(ONLINE_STORES);

/** The kind that a project's `feature_store.yaml` chooses. By default, online rows stay in the project's database. */
export function onlineStoreKindOf({ config }: Pick<Project, 'config'>): OnlineStoreKind {
  return ALL_KINDS.find((kind) => kind.isChosen(config)) ?? ONLINE_STORES.clickhouse;
}

/** The kind that an earlier apply recorded in the registry. */
export function onlineStoreKindNamed(name: OnlineStoreName): OnlineStoreKind {
  return ONLINE_STORES[name];
}
