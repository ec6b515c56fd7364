import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { isoTime, matchRow, type OracleRow } from '../support/oracle.js';
import { underPlan } from '../support/plans.js';
import { seeded } from '../support/random.js';
import { onBothStores, openServer } from '../support/serving.js';
import { byColumn } from '../support/values.js';

const HOUR = 3_600_000_000n;
const ORIGIN = 1_740_000_000_000_000n;
const END = ORIGIN + 10n * HOUR;
const WIDE = 2n ** 32n + 1n;
const TIMED = { timestamp: 'ts', created_timestamp: 'made' };

// The chain is user, country, region, and then a log. It passes from a wide integer to a narrow key, and back.
const DEFINITIONS = stringify({
  entities: {
    user: { keys: { id: 'int64' } },
    land: { keys: { code: 'string' } },
    area: { keys: { area: 'int32' } },
    item: { keys: { sku: 'int32' } },
  },
  tables: {
    users: { entities: ['user'], ...TIMED, features: { country: 'string', friend: 'int32' } },
    lands: { entities: ['land'], ...TIMED, lookback: '6h', features: { region: 'int64' } },
    prices: { entities: ['item', 'land'], ...TIMED, features: { price: 'int32' } },
  },
  events: {
    storms: { entities: ['area'], ...TIMED, aggregations: { storms: { function: 'count', window: 'all' } } },
    sales: { entities: ['land'], ...TIMED, aggregations: { sales: { function: 'count', window: 'all' } } },
  },
  feature_services: {
    s: {
      online_lookback: 'enforce',
      lookups: [
        { from: 'users', rename: { country: 'home' }, defaults: { home: 'NO' } },
        { from: 'lands', lookup_key: 'home' },
        { from: 'storms', lookup_key: 'region' },
        { from: 'users', lookup_key: 'friend', features: ['country'], rename: { country: 'code' } },
        { from: 'sales' },
        { from: 'prices', lookup_key: ['sku', 'home'] },
      ],
    },
  },
});

onBothStores((kind) => {
  test('a chain of lookups agrees with brute force, offline and online', async () => {
    const random = seeded(kind.length);
    const { store, columns } = await openServer(kind, { 'd.yaml': DEFINITIONS });
    const time = () => ORIGIN + BigInt(random.int(10)) * HOUR;
    const code = () => random.pick(['NO', 'PE', 'KE', 'JP']);
    const draw = (count: number, keys: () => unknown[], values = () => ({})): OracleRow[] =>
      Array.from({ length: count }, () => ({ keys: keys(), time: time(), created: time(), values: values() }));
    const history: Record<string, [string[], OracleRow[]]> = {
      users: [
        ['id'],
        draw(
          60,
          () => [BigInt(random.int(20))],
          () => ({
            country: random.pick([code(), code(), '', null, 'ZZ']),
            friend: random.pick([random.int(22), null]),
          }),
        ),
      ],
      lands: [
        ['code'],
        draw(
          14,
          () => [code()],
          () => ({ region: random.pick([1n, 2n, 3n, WIDE, WIDE, null]) }),
        ),
      ],
      prices: [
        ['sku', 'code'],
        draw(
          25,
          () => [random.int(2), code()],
          () => ({ price: random.int(99) }),
        ),
      ],
      storms: [['area'], draw(25, () => [1 + random.int(2)])],
      sales: [['code'], draw(25, () => [code()])],
    };
    for (const [table, [names, rows]] of Object.entries(history)) {
      const input = rows.map(({ keys, time, created, values }) => ({
        ...Object.fromEntries(names.map((name, index) => [name, keys[index]])),
        ts: isoTime(time!),
        made: isoTime(created!),
        ...values,
      }));
      await store.write({ table, input });
    }

    function bruteForce({ id, sku }: any, at: bigint, asKnown = false) {
      const find = (table: string, keys: unknown[], lookback?: bigint): any =>
        matchRow(history[table]![1], { keys, at, lookback, asKnown })?.values ?? {};
      const count = (log: string, key: unknown) => {
        if (key === null || key === '') return null;
        const counts = (row: OracleRow) =>
          `${row.keys}` === `${key}` && row.time! < at && (!asKnown || row.created! <= at);
        return BigInt(history[log]![1].filter(counts).length);
      };
      const { country, friend = null } = find('users', [id]);
      const home = country ?? 'NO';
      const { region = null } = find('lands', [home], 6n * HOUR);
      const { country: code = null } = find('users', [friend === null ? null : BigInt(friend)]);
      const { price = null } = find('prices', [sku, home]);
      return {
        id,
        sku,
        home,
        friend,
        region,
        storms: count('storms', region),
        code,
        sales: count('sales', code),
        price,
      };
    }

    const entities = [...Array(22).keys(), null].map((id) => ({
      id: id === null ? null : BigInt(id),
      sku: random.pick([0, 1, 1, null]),
    }));
    const labels = [...entities, ...entities, ...entities].map((entity) => ({ entity, at: time() }));
    const rows = labels.map(({ entity, at }) => ({ ...entity, event_timestamp: isoTime(at) }));
    for (const asKnown of [false, true]) {
      const plan = asKnown === (kind === 'redis') ? 'slices, staged on disk' : 'one statement';
      const got = await underPlan(plan, () => store.getHistorical({ service: 's', entities: rows, asKnown }).toArray());
      expect(got).toMatchObject(labels.map(({ entity, at }) => bruteForce(entity, at, asKnown)));
    }

    const at = isoTime(END);
    await store.materialize({ end: at });
    const expected = entities.map((entity) => bruteForce(entity, END));
    expect(await store.getOnline({ service: 's', entities, at }).toArray()).toEqual(expected);
    const served = await store.getOnlineFeatures({ service: 's', entities, at });
    expect(Object.fromEntries(served.columns.map(({ name, values }) => [name, values]))).toEqual(byColumn(expected));
    const reply = await columns({
      feature_service: 's',
      entities: { id: [...Array(22).keys()], sku: Array(22).fill(1) },
    });
    expect(reply.sales.values).toEqual(
      expected.slice(0, 22).map(({ sales }) => (sales === null ? null : Number(sales))),
    );
  });
});
