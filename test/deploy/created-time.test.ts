import { expect, test } from 'vitest';
import { definitions, hour, shorthand, TABLE } from '../support/owned.js';
import { onBothStores, openOnline } from '../support/serving.js';

const PLAIN = definitions({ tables: { t: TABLE } });
const VERSIONED = definitions({ tables: { t: { ...TABLE, created_timestamp: 'c' } } });

onBothStores((kind) => {
  test('after created_timestamp is removed, the version that won in history wins online', async () => {
    const { store, put } = await openOnline(kind, VERSIONED);
    const { online, offline } = shorthand(store);
    const row = (id: string, created: number, v: number) => [{ id, ts: hour(9), c: hour(created), v }];
    await store.push({ table: 't', rows: row('a', 12, 2), to: 'offline' });
    await store.push({ table: 't', rows: row('a', 10, 1), to: 'online_and_offline' });
    await store.push({ table: 't', rows: row('online only', 10, 7), to: 'online' });
    put(PLAIN);
    await store.apply({ allowDataLoss: true });
    await store.materialize();
    expect(await offline('t', ['a'])).toEqual([{ v: 2 }]);
    expect(await online('t', ['a', 'online only'])).toEqual([{ v: 2 }, { v: 7 }]);
  });

  test('after created_timestamp is added, a version created before the stored row loses on both sides', async () => {
    const { store, put } = await openOnline(kind, PLAIN);
    const { online, offline } = shorthand(store);
    const to = 'online_and_offline';
    await store.push({ table: 't', rows: ['a', 'b'].map((id) => ({ id, ts: hour(9), v: 1 })), to });
    put(VERSIONED);
    await store.apply();
    const rows = [
      { id: 'a', ts: hour(9), c: hour(8), v: 2 },
      { id: 'b', ts: hour(9), c: hour(9), v: 2 },
    ];
    await store.push({ table: 't', rows, to });
    expect(await offline('t', ['a', 'b'])).toEqual([{ v: 1 }, { v: 2 }]);
    expect(await online('t', ['a', 'b'])).toEqual([{ v: 1 }, { v: 2 }]);
  });
});
