import type { OnlineStoreKind } from '../online-store.js';
import { clickHouseStore } from './clickhouse-store.js';

export const clickHouseKind = {
  name: 'clickhouse',
  title: 'ClickHouse',
  inDatabase: true,
  // It has no key under `online_store`. It is used when no other store is chosen.
  isChosen: () => false,
  open: async () => clickHouseStore,
} as const satisfies OnlineStoreKind;
