import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { loadRepo } from '../../src/definitions/repo.js';
import { hour, openOwned } from '../support/owned.js';
import { lines, makeRepo } from '../support/repo.js';
import { survivors } from '../support/window-oracle.js';

const entities = { thing: { keys: { id: 'string' } }, store: { keys: { shop: 'string' } } };
const total = { function: 'sum', column: 'x', window: 'all' };
const SALES = {
  entities: ['thing'],
  timestamp: 'ts',
  created_timestamp: 'seen',
  id: 'ref',
  columns: { ref: 'int32', shop: 'string', x: 'int32' },
  aggregations: { n: { function: 'count', window: 'all' } },
};
const BY_SHOP = { entities: ['store'], source: { events: 'sales', where: 'x != 3' }, aggregations: { total } };

/** Every id is sent four times, under changing shops, some of them empty. */
const EVENTS = Array.from({ length: 48 }, (_, at) => ({
  id: `t${at % 3}`,
  ts: hour((at * 5) % 11),
  seen: hour((at * 7) % 13),
  ref: at % 6 === 5 ? null : at % 12,
  shop: ['k', null, 'm', '', 'k'][at % 5]!,
  x: at % 7,
}));

function expected(shop: string, at: number, knownAt?: number) {
  const asInstant = (time: string) => BigInt(Number(time.slice(11, 13)));
  const copies = EVENTS.map((values) => ({
    keys: [],
    time: asInstant(values.ts),
    created: asInstant(values.seen),
    id: values.ref?.toString(),
    values,
  }));
  const counted = survivors(copies, knownAt === undefined ? undefined : BigInt(knownAt)).filter(
    ({ time, values }) => time < at && values.shop === shop && values.x !== 3,
  );
  return counted.length === 0 ? null : counted.reduce((sum, { values }) => sum + BigInt(values.x), 0n);
}

test('a regrouping log leaves events out only after their ids are resolved', async () => {
  const { store, write, define } = await openOwned({ entities, events: { sales: SALES, by_shop: BY_SHOP } });
  await write('sales', ...EVENTS);
  const asked = ['k', 'm'].flatMap((shop) => [2, 5, 8, 11, 14].map((at) => ({ shop, at })));
  const totals = async (options = {}) => {
    const rows = asked.map(({ shop, at }) => ({ shop, event_timestamp: hour(at) }));
    const found = await store.getHistorical({ features: ['by_shop:total'], entities: rows, ...options }).toArray();
    return found.map(({ total }) => (total === null ? null : BigInt(String(total))));
  };
  expect(await totals()).toEqual(asked.map(({ shop, at }) => expected(shop, at)));
  expect(await totals({ asKnown: true })).toEqual(asked.map(({ shop, at }) => expected(shop, at, at)));
  expect(await totals({ knownAt: hour(6) })).toEqual(asked.map(({ shop, at }) => expected(shop, at, 6)));

  await store.materialize({ end: hour(14) });
  const online = async () => {
    const [row] = await store.getOnline({ features: ['by_shop:total'], entities: [{ shop: 'k' }] }).toArray();
    return BigInt(String(row!.total));
  };
  expect(await online()).toBe(expected('k', 14));
  expect((await store.status()).find(({ table }) => table === 'by_shop')).toMatchObject({ source: 'events', keys: 2 });
  await expect(write('by_shop', EVENTS[0]!)).rejects.toThrow('Add them to sales.');
  await expect(store.push({ table: 'by_shop', rows: EVENTS })).rejects.toThrow('Add them to sales.');

  const columns = { ref: 'int32', shop: 'string', y: { type: 'int32', renamed_from: 'x' } };
  define({
    entities,
    events: {
      orders: { ...SALES, columns, renamed_from: 'sales' },
      by_shop: {
        ...BY_SHOP,
        source: { events: 'orders', where: 'y != 3' },
        aggregations: { total: { ...total, column: 'y' } },
      },
    },
  });
  await store.apply();
  expect(await totals()).toEqual(asked.map(({ shop, at }) => expected(shop, at)));
  expect(await online()).toBe(expected('k', 14));
});

test('a key can be read from another column of a log with a file, and follows that file', async () => {
  const { id, created_timestamp, ...plain } = SALES;
  const sales = { ...plain, source: { file: 'a.csv' }, columns: { to: 'string', x: 'int32' } };
  const received = { entities: ['thing'], source: { events: 'sales', columns: { id: 'to' } }, aggregations: { total } };
  const services = { s: { lookups: [{ from: 'received' }] } };
  const file = (x: number) => lines('id,ts,to,x', `a,${hour(1)},b,${x}`, `b,${hour(2)},,4`);
  const { store, offline, put, define } = await openOwned(
    { events: { sales, received }, feature_services: services },
    { 'a.csv': file(1), 'b.csv': file(9) },
  );
  const totals = async () => (await offline('received', ['a', 'b'])).map(({ total }) => total && Number(total));
  expect(await totals()).toEqual([null, 1]);
  put({ 'a.csv': file(20) });
  expect(await totals()).toEqual([null, 20]);
  define({ events: { sales: { ...sales, source: { file: 'b.csv' } }, received }, feature_services: services });
  expect((await store.apply()).changes.flatMap(({ changesServices }) => changesServices)).toEqual(['s']);
  expect(await totals()).toEqual([null, 9]);
});

const stream = { connection: 'bus', topic: 'sales' };

test.each([
  [{ ...BY_SHOP, source: { events: 'sale' } }, 'unknown event log "sale"'],
  [{ ...BY_SHOP, source: { events: 'other' } }, '"other" has no events of its own'],
  [{ ...BY_SHOP, timestamp: 'ts' }, 'so "timestamp" belongs there'],
  [{ ...BY_SHOP, source: { events: 'sales', columns: { shop: 'x' } } }, '"shop" is string, but "x" is int32'],
  [{ ...BY_SHOP, source: { events: 'sales', columns: { shop: 'z' } } }, 'has no key or column "z"'],
  [{ ...SALES, timestamp: undefined }, '"other" needs the key "timestamp"'],
  [{ ...BY_SHOP, stream }, 'cannot go with a "source"'],
  [{ ...SALES, stream: { ...stream, connection: 'db' } }, 'of the kind kafka, and "db" is postgres'],
  [{ ...SALES, stream: { ...stream, topic: 'a b' } }, 'The name of a topic'],
])('a mistake in a log is named: %#', (other, message) => {
  const connections = { bus: { kafka: { brokers: 'localhost:1' } }, db: { postgres: 'postgres://localhost/x' } };
  const dir = makeRepo({
    'feature_store.yaml': stringify({ project: 'p', connections }),
    'd.yaml': stringify({ entities, events: { sales: SALES, other } }, { aliasDuplicateObjects: false }),
  });
  expect(() => loadRepo(dir)).toThrow(message);
});
