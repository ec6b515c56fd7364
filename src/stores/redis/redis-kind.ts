import { present } from '../../shared/errors.js';
import type { OnlineStoreKind } from '../online-store.js';

export const redisKind = {
  name: 'redis',
  title: 'Redis',
  inDatabase: false,
  isChosen: (config) => Boolean(config.online_store?.redis),
  async open(project) {
    // The client library is slow to load, so only a project that uses Redis imports it.
    const { RedisStore } = await import('./redis-store.js');
    const store = new RedisStore(present(project.config.online_store?.redis, 'Redis URL'));
    project.onClose(async () => store.close());
    return store;
  },
} as const satisfies OnlineStoreKind;
