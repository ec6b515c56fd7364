import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { servedText } from '../../src/cli/text/served-text.js';
import { openRepo } from '../support/repo.js';
import { onBothStores, openServer } from '../support/serving.js';

const day = (number: number) => `2025-01-${String(number).padStart(2, '0')}T00:00:00.000000Z`;
const AT = day(20);

const files = {
  'd.yaml': stringify(
    {
      entities: { user: { keys: { id: 'int64' } }, country: { keys: { code: 'string' } } },
      tables: {
        t: { entities: ['user'], timestamp: 'ts', lookback: '10d', features: { v: 'int64', code: 'string' } },
        countries: { entities: ['country'], features: { rate: 'float64' } },
      },
      events: {
        clicks: { entities: ['user'], timestamp: 'ts', aggregations: { n: { function: 'count', window: '5d' } } },
      },
      feature_services: {
        s: {
          lookups: [{ from: 't', defaults: { v: -1 } }, { from: 'countries' }],
          inputs: { amount: 'int64', event_timestamp: 'timestamp' },
          derived: {
            total: { type: 'int64', sql: 'v + amount' },
            hour: { type: 'int64', sql: 'toHour(event_timestamp)' },
          },
          log: {},
        },
        strict: { lookups: [{ from: 't' }], online_lookback: 'enforce', log: {} },
        counts: { lookups: [{ from: 'clicks' }], log: {} },
      },
    },
    { aliasDuplicateObjects: false },
  ),
};

/** For each key: its pushes as [target, day, value], and the cause that its difference has. */
const CASES: [pushes: [string, number, number][], cause: string | undefined][] = [
  [[['online_and_offline', 15, 1]], undefined],
  [[], undefined],
  [
    [
      ['online_and_offline', 15, 1],
      ['online', 15, 2],
    ],
    'only online',
  ],
  [
    [
      ['online_and_offline', 15, 1],
      ['offline', 16, 2],
    ],
    'behind',
  ],
  [[['offline', 19, 1]], 'behind'],
  [
    [
      ['online_and_offline', 1, 1],
      ['offline', 16, 2],
    ],
    'behind',
  ],
  [
    [
      ['online_and_offline', 15, 1],
      ['online', 16, 777],
    ],
    'only online',
  ],
  [[['online', 1, 1]], 'only online'],
  [[['online_and_offline', 9, 1]], 'lookback ignored'],
  [[['online_and_offline', 10, 1]], undefined],
  [[['online_and_offline', 21, 1]], 'ahead'],
  [
    [
      ['online_and_offline', 15, 1],
      ['offline', 15, 2],
    ],
    'behind',
  ],
];

test('each difference gets its cause, whichever way the row was served', async () => {
  const { store } = await openRepo(files);
  const push = (table: string, to: any, ...rows: any[]) => store.push({ table, to, rows });
  await push('countries', 'online_and_offline', { code: 'c1', rate: 0.1 }, { code: 'c2', rate: 0.2 });
  for (const step of [0, 1]) {
    for (const target of ['online_and_offline', 'online', 'offline']) {
      const rows = CASES.flatMap(([pushes], id) => {
        const [to, number, v] = pushes[step] ?? [];
        return to === target ? [{ id, ts: day(number!), v, code: `c${v}` }] : [];
      });
      if (rows.length > 0) await push('t', target, ...rows);
    }
  }
  const entities = CASES.map((_, id) => ({ id, amount: id }));
  for (const service of ['s', 'strict']) {
    await store.getOnlineFeatures({ service, entities, at: AT, requestId: 'first' });
    await store.getOnline({ service, entities, at: AT }).toArray();
  }
  // Rows after a request's time change nothing.
  await push('t', 'online_and_offline', { id: 0, ts: day(22), v: 9, code: 'c2' });

  const verification = await store.verify({ service: 's', served: true });
  const causes: Record<string, number> = {};
  for (const [, cause] of CASES) if (cause) causes[cause] = (causes[cause] ?? 0) + 2;
  expect(verification).toMatchObject({ ok: false, rows: 24, different: 18 });
  expect(Object.fromEntries(verification.features.map(({ name, causes }) => [name, causes]))).toEqual({
    v: causes,
    code: causes,
    rate: causes,
    total: causes,
    hour: {},
  });
  const [v] = verification.features;
  expect(v!.share).toBe(18 / 24);
  for (const { key, cause, requestRow } of v!.examples) {
    expect([cause, key.id]).toEqual([CASES[requestRow]![1], BigInt(requestRow)]);
  }
  const first = await store.verify({ service: 's', served: true, requestId: 'first' });
  expect(servedText(first)).toContain(
    '(request first): only online\n  served 777 (row of 2025-01-16T00:00:00Z), historical 1',
  );

  const strict = await store.verify({ service: 'strict', served: true, allowLag: '2d' });
  expect(strict.features[0]!.causes).toEqual({ behind: 6, excused: 2, 'only online': 4, ahead: 2 });
  expect(strict).toMatchObject({ different: 12, excused: 2 });
  expect(await store.verify({ service: 's', served: true, sample: 5 })).toMatchObject({ rows: 5 });
  expect(await store.verify({ service: 's', served: true, to: AT })).toMatchObject({ ok: false, rows: 0 });
  await expect(store.verify({ service: 's', served: true, at: AT } as any)).rejects.toThrow('takes no --at');
  await expect(store.verify({ service: 's', from: AT } as any)).rejects.toThrow('Add --served');

  await push('clicks', 'offline', { id: 1, ts: day(14) }, { id: 2, ts: day(17) }, { id: 3, ts: day(19) });
  await store.materialize({ tables: ['clicks'], end: day(18) });
  const users = [1, 2, 3, 4].map((id) => ({ id }));
  await store.getOnlineFeatures({ service: 'counts', entities: users, at: AT });
  await store.getOnline({ service: 'counts', entities: users, at: AT }).toArray();
  const counts = async (allowLag?: string) =>
    (await store.verify({ service: 'counts', served: true, allowLag })).features[0]!.causes;
  expect(await counts()).toEqual({ behind: 4 });
  expect(await counts('2d')).toEqual({ excused: 4 });
  await push('clicks', 'offline', { id: 2, ts: day(16) });
  expect(await counts()).toEqual({ behind: 4, unexplained: 2 });
});

onBothStores((kind) => {
  test('where history has other values for the served row, the online store tells which came later', async () => {
    const definitions = {
      entities: { user: { keys: { id: 'int64' } } },
      tables: {
        written: { entities: ['user'], features: { w: 'array<int64>' } },
        filed: { entities: ['user'], source: { file: 'f.csv' }, features: { f: 'int64' } },
        global: { entities: [], timestamp: 'ts', created_timestamp: 'seen', features: { g: 'int64' } },
      },
      feature_services: { s: { lookups: ['written', 'filed', 'global'].map((from) => ({ from })), log: {} } },
    };
    const { store, put } = await openServer(kind, {
      'd.yaml': stringify(definitions),
      'f.csv': 'id,f\n1,1\n2,1\n3,1\n',
    });
    const push = (table: string, to: any, ...rows: any[]) => store.push({ table, to, rows });
    const entities = [1, 2, 3].map((id) => ({ id }));
    await push('written', 'offline', ...entities.map((key) => ({ ...key, w: [1] })));
    await push('global', 'offline', { ts: day(1), seen: day(1), g: 1 });
    await store.materialize({});
    await push('written', 'online', { id: 1, w: [7] });
    await push('written', 'offline', { id: 2, w: [2] });
    await push('filed', 'online', { id: 1, f: 7 });
    put({ 'f.csv': 'id,f\n1,1\n2,22\n3,1\n' });
    await push('global', 'online', { ts: day(1), seen: day(2), g: 7 });
    await store.getOnlineFeatures({ service: 's', entities });
    await push('written', 'online_and_offline', { id: 3, w: [3] });

    const { features } = await store.verify({ service: 's', served: true });
    expect(features.map(({ examples }) => examples.map(({ key, cause }) => `${key.id} ${cause}`))).toEqual([
      ['3 unexplained', '1 only online', '2 behind'],
      ['1 only online', '2 behind'],
      ['3 only online', '2 only online'],
    ]);
  });
});

test('a version that was fitted as known is replayed as known', async () => {
  const { store } = await openRepo({
    'd.yaml': stringify({
      entities: { user: { keys: { id: 'int64' } } },
      tables: { t: { entities: ['user'], timestamp: 'ts', created_timestamp: 'seen', features: { v: 'int64' } } },
      feature_services: { s: { lookups: [{ from: 't' }], log: {} } },
    }),
  });
  const state = (seen: number, v: number) =>
    store.push({ table: 't', to: 'online_and_offline', rows: [{ id: 1, ts: day(1), seen: day(seen), v }] });
  const serve = () => store.getOnlineFeatures({ service: 's@1', entities: [{ id: 1 }], at: AT });
  await state(1, 1);
  await store.fit({ service: 's', asKnown: true, entities: [{ id: 1, event_timestamp: day(2) }] });
  await serve();
  await state(21, 2);
  expect(await store.verify({ service: 's', served: true })).toMatchObject({ ok: true, rows: 1 });
  await serve();
  expect((await store.verify({ service: 's', served: true })).features).toMatchObject([
    { causes: { ahead: 1 }, examples: [{ served: 2n, historical: 1n }] },
  ]);
});

test('a live log may differ by rounding, but not by an event', async () => {
  const log = {
    entities: ['user'],
    timestamp: 'ts',
    online: 'live',
    columns: { amount: 'float64' },
    aggregations: {
      spend: { function: 'sum', column: 'amount', window: '5d' },
      recency: { function: 'time_since_last', window: 'all' },
      least: { function: 'min', column: 'amount', window: '5d', where: 'amount > 0' },
    },
  };
  const service = { lookups: [{ from: 'pays' }], derived: { twice: { type: 'float64', sql: 'spend * 2' } }, log: {} };
  const definitions = {
    entities: { user: { keys: { id: 'int64' } } },
    events: { pays: log },
    feature_services: { s: service },
  };
  const { store } = await openRepo({ 'd.yaml': stringify(definitions) });
  const ago = (minutes: number) => new Date(Date.now() - minutes * 60_000).toISOString();
  const pay = (...rows: [number, number][]) =>
    store.push({ table: 'pays', rows: rows.map(([minutes, amount]) => ({ id: 1, ts: ago(minutes), amount })) });
  await pay([30, 1e12], [28, 0.75], [20, -1e12]);
  const entities = [{ id: 1 }, { id: 2 }];
  await store.getOnlineFeatures({ service: 's', entities });
  await store.getOnline({ service: 's', entities }).toArray();
  expect(await store.verify({ service: 's', served: true })).toMatchObject({ ok: true, rows: 4 });

  // A late event stands in for rounding: beside values of 1e12, the sums may differ by 1.
  await pay([25, 0.875]);
  expect(await store.verify({ service: 's', served: true })).toMatchObject({ ok: true, rows: 4 });
  const causes = async () => (await store.verify({ service: 's', served: true })).features.map((one) => one.causes);
  // A minimum is never rounded.
  await pay([24, 0.0625]);
  expect(await causes()).toEqual([{}, {}, { unexplained: 2 }, {}]);
  await pay([26, 7]);
  expect(await causes()).toEqual([{ unexplained: 2 }, {}, { unexplained: 2 }, { unexplained: 2 }]);
});
