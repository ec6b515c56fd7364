import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FeatureStore } from '../../src/index.js';
import { lines, makeRepo, openRepo } from '../support/repo.js';

const VIEWS = lines(
  'entities: { user: { keys: { id: int64 } }, land: { keys: { code: string } } }',
  'tables:',
  '  users: { entities: [user], timestamp: ts, features: { country: string, boss: int64, score: float64 } }',
  '  lands: { entities: [land], timestamp: ts, created_timestamp: made, features: { vat: int64, ruler: int64 } }',
);
const serviceOf = (...body: string[]) =>
  VIEWS + lines('feature_services:', '  s:', ...body.map((line) => `    ${line}`));
const lookups = (...items: string[]) => serviceOf('lookups:', ...items.map((item) => `  - { ${item} }`));

test.each([
  [['from: lands, lookup_key: country', 'from: users'], 8, 'users (lookup 2), which comes later'],
  [['from: users, lookup_key: ruler', 'from: lands, lookup_key: [country]'], 8, 'the keys form a cycle'],
  [['from: users, lookup_key: boss'], 8, 'both a key and an output of this lookup'],
  [['from: users', 'from: lands, lookup_key: score'], 9, 'float64 as users:score, and string as a key of lands'],
  [['from: users, rename: { boss: code }', 'from: lands'], 9, 'int64 as users:boss, and string as a key of lands'],
])('a broken chain is one located error: %j', async (items, line, message) => {
  const store = await FeatureStore.open(makeRepo({ 'd.yaml': lookups(...items) }));
  const { diagnostics } = await store.validate().catch((error) => error);
  expect(diagnostics).toMatchObject([{ line, message: expect.stringContaining(message) }]);
});

const AT = '2025-03-01T10:00:00.000000Z';
const CHAIN = [
  'lookups:',
  '  - { from: users, features: [country], defaults: { country: PE } }',
  '  - { from: lands, lookup_key: country, features: [vat] }',
];
const ENCODED = `${serviceOf(
  ...CHAIN,
  'inputs: { event_timestamp: timestamp }',
  "derived: { late: { type: int64, sql: 'vat + toHour(event_timestamp)' } }",
  'pipeline: p',
)}pipelines: { p: { stages: [{ string_indexer: { input: country, output: place, handle_invalid: keep } }] } }\n`;

async function openChain(definitions: string) {
  const repo = await openRepo({ 'd.yaml': definitions });
  const users = [
    { id: 1, ts: '2025-01-01', country: 'NO', boss: null, score: null },
    { id: 2, ts: '2025-01-01', country: null, boss: null, score: null },
  ];
  const lands = [
    { code: 'NO', ts: '2025-01-01', made: '2025-06-01', vat: 25, ruler: null },
    { code: 'NO', ts: '2025-04-01', made: '2025-06-01', vat: 24, ruler: null },
    { code: 'PE', ts: '2025-01-01', made: '2025-06-01', vat: 18, ruler: null },
  ];
  await repo.store.write({ table: 'users', input: users });
  await repo.store.write({ table: 'lands', input: lands });
  await repo.store.materialize({ end: AT });
  return repo;
}

test('a chain and the time as an input work in every command', async () => {
  const { store, warnings, put, path } = await openChain(ENCODED);
  const expected = [
    { id: 1n, event_timestamp: AT, country: 'NO', vat: 25n, late: 35n },
    { id: 2n, event_timestamp: AT, country: 'PE', vat: 18n, late: 28n },
  ];
  expect(await store.getHistorical({ service: 's', raw: true, at: AT }).toArray()).toEqual(expected);
  expect(
    await store.getHistorical({ service: 's', raw: true, at: AT, fullFeatureNames: true }).toArray(),
  ).toMatchObject([{ lands__vat: 25n }, { lands__vat: 18n }]);
  expect(await store.explainHistorical({ service: 's', raw: true, at: AT })).toMatch(/2 passes.*FROM pass_1/s);
  await store.getHistorical({ service: 's', raw: true, at: AT, asKnown: true }).toArray();
  expect(warnings).toEqual([expect.stringMatching(/^lands matched nothing: .*--as-known hides it/)]);

  await store.catalog({ profiles: false, output: path('catalog.html') });
  expect(readFileSync(path('catalog.html'), 'utf8')).toContain('by country (from users:country)');

  await store.fit({ service: 's', at: AT });
  expect(await store.score({ service: 's@1', at: [AT] }).toArray()).toMatchObject(expected);
  // A key that the rows hold is used in place of the looked-up one, with its default.
  const given = [null, 'NO', ''].map((country) => ({ id: 1, event_timestamp: AT, country }));
  expect(await store.score({ service: 's', entities: given }).toArray()).toMatchObject([
    { country: 'PE', vat: 18n },
    { country: 'NO', vat: 25n },
    { country: '', vat: null },
  ]);

  const keys = [{ id: 1 }, { id: 2 }];
  expect(await store.getOnline({ service: 's', entities: keys, at: AT }).toArray()).toMatchObject(expected);
  const entities = [{ id: 1 }, { id: 1, event_timestamp: '2025-03-01T02:00:00Z' }, { id: 1, event_timestamp: null }];
  const late = async (request: object) =>
    (await store.getOnlineFeatures({ service: 's', entities, ...request })).columns.find(({ name }) => name === 'late');
  expect((await late({ at: AT }))?.values).toEqual([35n, 27n, null]);
  const before = Date.now();
  const [, clock] = (await store.getOnlineFeatures({ service: 's', entities: keys })).columns;
  expect(Date.parse(String(clock?.values[1]))).toBeGreaterThanOrEqual(before);
  await expect(late({ entities: [{ id: 1, country: 'PE' }] })).rejects.toThrow('two outputs are named "country"');

  expect(await store.verify({ service: 's', at: AT })).toMatchObject({ ok: true, outputs: { rows: 2, equal: 2 } });
  expect(await store.explain({ service: 's', key: { id: 1 }, at: AT, fullFeatureNames: true })).toMatchObject({
    values: { lands__vat: 25n, late: 35n },
    lookups: [{ key: { id: 1n } }, { key: { country: 'NO' } }],
  });
  const leaky = [1, 2].map((id) => ({ id, event_timestamp: AT, vat: id === 1 ? 24 : 18 }));
  expect((await store.audit({ service: 's', entities: leaky })).features).toMatchObject([{ correct: 1, leaked: 1 }]);

  // A fitted version keeps its chain when the feature that gives the key is renamed.
  const renamed = VIEWS.replace('country: string', 'nation: { type: string, renamed_from: country }');
  put({ 'd.yaml': `${renamed}feature_services: { s: { lookups: [{ from: users }] } }\n` });
  await store.apply();
  expect(await store.score({ service: 's@1', at: AT }).toArray()).toMatchObject(expected);
});

test('plan tells when a chain or the time changes what callers must send', async () => {
  const { store, put } = await openChain(serviceOf(...CHAIN));
  const breaksOf = async (definitions: string) => {
    put({ 'd.yaml': definitions });
    return (await store.plan()).breaks;
  };
  expect(await breaksOf(serviceOf(...CHAIN, 'inputs: { event_timestamp: timestamp }'))).toEqual([]);
  expect(await breaksOf(serviceOf(CHAIN[0]!, CHAIN[2]!))).toContain(
    'Requests for the service s must now send country.',
  );

  // With full names, `country` is no output, so it is still the caller's column.
  const full = (key: string) =>
    serviceOf('full_feature_names: true', `lookups: [{ from: users }, { from: lands, lookup_key: ${key} }]`);
  for (const [key, vat] of [
    ['country', 18n],
    ['users__country', 25n],
  ] as const) {
    put({ 'd.yaml': full(key) });
    await store.apply();
    const entities = [{ id: 1, event_timestamp: AT, country: 'PE' }];
    expect(await store.getHistorical({ service: 's', entities }).toArray()).toMatchObject([{ lands__vat: vat }]);
  }
});
