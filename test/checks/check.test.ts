import { expect, test } from 'vitest';
import { checkText } from '../../src/cli/text/check-text.js';
import { FeatureStore, INTERNALS } from '../../src/feature-store.js';
import { sql } from '../../src/sql/sql.js';
import { lines, makeRepo, openRepo } from '../support/repo.js';

const ENTITY = 'entities: { e: { keys: { id: string } } }';
const table = (settings: string, ...features: string[]) =>
  lines(
    ENTITY,
    'tables:',
    '  t:',
    '    entities: [e]',
    ...settings.split('; ').map((one) => `    ${one}`),
    '    features:',
  ) + lines(...features.map((feature) => `      ${feature}`));
const hour = (at: number) => `2025-03-01T${String(at).padStart(2, '0')}:00:00.000000Z`;
const failures = ({ tables }: any) =>
  tables.flatMap(({ checks }: any) =>
    checks
      .filter(({ ok }: any) => !ok)
      .map(({ column, check, examples }: any) => `${column} ${check}: ${examples.map((row: any) => row[column])}`),
  );

test('bounds are inclusive and exact in every type, and no check refuses a write', async () => {
  const { store } = await openRepo({
    'd.yaml': table(
      'timestamp: ts',
      'big: { type: int64, checks: { min: -9007199254740993, max: 9007199254740992, one_of: [9007199254740993, -9007199254740993] } }',
      'small: { type: float32, checks: { min: 0, max: 0.1, one_of: [0, 0.1] } }',
      'wide: { type: float64, checks: { max: .inf, max_null_share: 0.5 } }',
      'day: { type: date, checks: { min: 1969-12-31 } }',
      "seen: { type: timestamp, checks: { max: '2025-01-01T01:00:00+01:00' } }",
      `tier: { type: string, checks: { one_of: ["it's", "007"], max_null_share: 0.49 } }`,
      'flag: { type: bool, checks: { one_of: [true] } }',
      'raw: { type: bytes, checks: { one_of: ["00FF"] } }',
      'sizes: { type: array<int32>, checks: { max: 3, one_of: [1, 3], max_null_share: 0.5 } }',
      'blob: { type: json, checks: { max_null_share: 0 } }',
    ),
  });
  const columns = {
    big: [9007199254740992n, 9007199254740993n, -9007199254740993n, null],
    small: [0.1, -0, Number.NaN, null],
    wide: [Infinity, Number.NaN, null, null],
    day: ['1969-12-31', '1969-12-30', null, null],
    seen: ['2025-01-01T00:00:00Z', '2025-01-01T00:00:00.000001Z', null, null],
    tier: ["it's", '7', null, null],
    flag: [true, false, null, null],
    raw: ['00ff', '00', null, null],
    sizes: [[1, null, 3], [1, 4, 5], [], null],
    blob: [{}, [], 1, null],
  };
  const input = [0, 1, 2, 3].map((at) => ({
    id: 'a',
    ts: hour(at),
    ...Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[at]!])),
  }));
  await store.write({ table: 't', input });
  const report = await store.check();
  expect(failures(report)).toEqual([
    'big max: 9007199254740993',
    'big one_of: 9007199254740992',
    'small min: NaN',
    'small max: NaN',
    'small one_of: NaN',
    'wide max: NaN',
    'day min: 1969-12-30',
    'seen max: 2025-01-01T00:00:00.000001Z',
    'tier one_of: 7',
    'tier max_null_share: ,',
    'flag one_of: false',
    'raw one_of: 00',
    'sizes max: 4',
    'sizes one_of: 4',
    'blob max_null_share: ',
  ]);
  expect(checkText(report)).toContain('id="a" ts=2025-03-01T01:00:00Z big=9007199254740993');
  expect(checkText(report)).toContain('Failed: 15 of 18 checks.');
});

test('a row that was replaced is not checked, in a table, a static table or a log', async () => {
  const v = '{ type: int32, checks: { max: 9 } }';
  const source = 'entities: [e], source: { file: f.csv }';
  const query = "SELECT 'a' AS id, toDateTime(0) AS ts, toDateTime(number) AS made, 10 - number AS v FROM numbers(2)";
  const rows = ['id,ts,made,n,v', `a,${hour(1)},${hour(3)},1,5`, `a,${hour(1)},${hour(2)},2,50`];
  const { store, put } = await openRepo({
    'd.yaml': lines(
      ENTITY,
      'tables:',
      `  restated: { ${source}, timestamp: ts, created_timestamp: made, features: { v: ${v} } }`,
      `  static: { ${source}, created_timestamp: made, features: { v: ${v} } }`,
      `  global: { entities: [], source: { file: f.csv }, created_timestamp: made, features: { v: ${v} } }`,
      `  inPlace: { entities: [e], source: { query: "${query}" }, timestamp: ts, created_timestamp: made, features: { v: ${v} } }`,
      'events:',
      `  log: { ${source}, timestamp: ts, id: n, columns: { n: int32, v: ${v} }, aggregations: { c: { function: count, window: all } } }`,
    ),
    'f.csv': lines(...rows),
  });
  const report = await store.check();
  expect(report.tables.map((one) => `${one.table} ${one.rows} ${one.ok}`)).toEqual([
    'global 1 true',
    'inPlace 1 true',
    'log 2 false',
    'restated 1 true',
    'static 1 true',
  ]);
  expect(report.tables[2]!.checks[0]!.examples).toEqual([{ id: 'a', n: 2, ts: hour(1), v: 50 }]);
  put({ 'f.csv': lines(...rows, `b,${hour(4)},${hour(4)},2,6`) });
  expect(await store.check({ tables: ['log'] })).toMatchObject({ ok: true, tables: [{ rows: 2 }] });
});

test('freshness is exact, and neither an empty table nor a row from the future is fresh', async () => {
  const { store } = await openRepo({
    'd.yaml': table('timestamp: ts; freshness: 2h', 'v: { type: int32, checks: { max: 9, max_null_share: 0 } }'),
  });
  const checked = async (at?: string) => (await store.check({ at })).tables[0];
  expect(await checked()).toMatchObject({ ok: false, freshness: { ok: false }, checks: [{ ok: true }, { ok: true }] });
  const future = Array.from({ length: 7 }, (_, n) => ({ id: 'a', ts: `220${n}-01-01`, v: 10 + n }));
  await store.write({ table: 't', input: [{ id: 'a', ts: hour(9), v: 1 }, ...future] });
  expect(await checked(hour(9))).toMatchObject({ ok: true, rows: 1, laterRows: 7 });
  expect(await checked(hour(11))).toMatchObject({ ok: true, freshness: { newest: hour(9), ageSeconds: 7200 } });
  expect(await checked('2025-03-01T11:00:00.000001Z')).toMatchObject({ ok: false });
  expect(await checked(hour(8))).toMatchObject({ ok: false, rows: 0 });
  const report = await store.check();
  expect(report.tables[0]).toMatchObject({ rows: 8, laterRows: 7, freshness: { ok: false, newest: hour(9) } });
  expect(failures(report)).toEqual(['v max: 16,15,14,13,12']);
  expect(checkText(report)).toContain('and 2 more');
});

test('a source that cannot be read does not hide the other tables', async () => {
  const over = (file: string) =>
    `{ entities: [], source: { file: ${file} }, features: { v: { type: int32, checks: { min: 0 } } } }`;
  const { store } = await openRepo({
    'd.yaml': `tables: { a: ${over('gone.csv')}, b: ${over('f.csv')} }`,
    'f.csv': 'v\n1\n',
  });
  expect(await store.check()).toMatchObject({
    ok: false,
    tables: [{ ok: false, problem: expect.stringContaining('gone.csv') }, { ok: true }],
  });
  await expect(store.check({ tables: ['c'] })).rejects.toThrow('unknown table or event log "c"');
});

test('changing checks shows in the plan, and leaves the data and the fitted versions alone', async () => {
  const definitions = (more: string, checks: string) => ({
    'd.yaml': `${table(`timestamp: ts; source: { file: f.csv }${more}`, `v: { type: int32${checks} }`)}feature_services: { s: { lookups: [{ from: t }] } }`,
  });
  const { store, put } = await openRepo({ ...definitions('', ''), 'f.csv': lines('id,ts,v', `a,${hour(1)},1`) });
  await store.materialize();
  await store.fit({ service: 's', entities: [{ id: 'a', event_timestamp: hour(2) }] });
  const { engine } = await store[INTERNALS].project();
  const stored = async () => [
    await store.status(),
    await store.versions(),
    await engine.query(
      sql`SELECT name, uuid, comment FROM system.tables WHERE match(name, '^o(ff|n)line_') ORDER BY name`,
    ),
  ];
  const before = await stored();
  put(definitions('; freshness: 1d', ', checks: { min: 2 }'));
  const { changes } = await store.apply();
  expect(changes.flatMap(({ fields }) => fields.map(({ field }) => field))).toEqual([
    'freshness',
    'features.v.checks.min',
  ]);
  expect(await store.check({ at: hour(2) })).toMatchObject({ ok: false });
  expect(await stored()).toEqual(before);
});

test.each([
  ['int32, checks: { min: 0.5 }', 'Write a whole number'],
  ['int32, checks: { min: 2, max: 1 }', '"min" is above "max"'],
  ['int32, checks: { one_of: [1, null] }', 'a null passes'],
  ['int32, checks: { max_null_share: 5 }', 'max_null_share'],
  ['float64, checks: { max: .nan }', 'NaN'],
  ['date, checks: { max: soon }', 'does not fit'],
  ['string, checks: { min: a }', 'takes no "min"'],
  ['string, checks: { one_of: [007] }', 'Put it in quotes'],
  ['json, checks: { one_of: [1] }', 'Only "max_null_share"'],
])('validate refuses %s', async (field, message) => {
  const store = await FeatureStore.open(makeRepo({ 'd.yaml': table('timestamp: ts', `v: { type: ${field} }`) }));
  await expect(store.validate()).rejects.toThrow(message);
});

test('a static table takes no freshness', async () => {
  const store = await FeatureStore.open(makeRepo({ 'd.yaml': table('freshness: 1d', 'v: int32') }));
  await expect(store.validate()).rejects.toThrow('a static table has no "freshness"');
});
