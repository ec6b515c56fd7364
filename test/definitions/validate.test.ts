import { expect, test, vi } from 'vitest';
import { DefinitionsError, FeatureStore } from '../../src/index.js';
import { type Files, lines, makeRepo } from '../support/repo.js';

const validate = async (files: Files) => (await FeatureStore.open(makeRepo(files))).validate();

async function failure(files: Files): Promise<DefinitionsError> {
  const error = await validate(files).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(DefinitionsError);
  return error;
}

const mistakes = async (files: Files) =>
  (await failure(files)).diagnostics.map(({ file, line, column, message }) => `${file}:${line}:${column} ${message}`);

const BASE = lines(
  'entities:',
  '  user: { keys: { user_id: int64 } }',
  '  ad: { keys: { ad_id: string } }',
  'tables:',
  '  stats: { entities: [user], timestamp: ts, features: { visits: int32, tier: string } }',
  '  ads: { entities: [ad], features: { topic: string } }',
);

const table = (body: string) => `tables:\n  t: { ${body} }`;
const service = (body: string) => `feature_services:\n  s: { ${body} }`;

const log = (aggregation: string) =>
  `events:\n  e: { entities: [user], timestamp: ts, columns: { n: int64 }, aggregations: { a: { ${aggregation} } } }`;

test.each([
  [log('function: mean, column: n, window: 1d'), 'Did you mean "avg"?'],
  [log('function: max, column: ts, window: 1d'), 'add it there as ts_value: { type: timestamp, column: "ts" }'],
  [service('lookups: [stats]'), 'each item of "lookups" must be a map'],
  [service('lookups: [{ from: stats, defaults: { tier: 007 } }]'), 'its default is text. Put it in quotes.'],
  [table('entities: [usr], features: { v: int64 }'), '2:19 unknown entity "usr". Did you mean "user"?'],
  [table('entities: [user], features: { v: int46 }'), '2:41 "int46" is not allowed for "v". Did you mean "int64"?'],
  [
    table('entities: [user], features: { v: { typ: int64, type: bool } }'),
    '2:43 unknown key "typ". Did you mean "type"?',
  ],
  [table('features: { v: int64 }'), '2:3 "t" needs the key "entities"'],
  [table('entities: user, features: { v: int64 }'), '2:18 "entities" must be a list'],
  [table('entities: [user], features: { _part: string }'), '"_part" is not a valid name'],
  ['entities:\n  e: { keys: { Inf: int64 } }', 'for a constant'],
  [table('entities: [user], features: {}'), '"features" cannot be empty'],
  [table('entities: [user], features: { my col: int64 }'), '2:38 "my col" is not a valid name'],
  [table('entities: [user], features: { user_id: int64 }'), '"user_id" is both a key and a feature'],
  [
    table('entities: [user], timestamp: ts, lookback: 30 days, features: { v: int64 }'),
    '"30 days" is not valid for "lookback"',
  ],
  [table('entities: [user], lookback: 1d, features: { v: int64 }'), 'a static table has no "lookback"'],
  [table('entities: [], timestamp: ts, features: { v: bool }, source: { file: a, table: b }'), 'exactly one of'],
  [
    table('entities: [], timestamp: ts, features: { v: bool }, source: { file: a, timezone: Mars }'),
    'unknown time zone',
  ],
  [
    table('entities: [user], features: { v: bool }, source: { file: a, columns: { userid: u } }'),
    'Did you mean "user_id"?',
  ],
  ['entities:\n  e: { keys: { k: float64 } }', '"float64" is not allowed for "k"'],
  ['entities:\n  user: { keys: { k: int64 } }', '2:3 "user" is already defined at base.yaml:2:3'],
  ['table: {}', '1:1 unknown key "table". Did you mean "tables"?'],
  [service('lookups: [{ from: stat }]'), '2:26 unknown table or event log "stat". Did you mean "stats"?'],
  [service('lookups: [{ from: stats, features: [visit] }]'), 'Did you mean "visits"?'],
  [service('lookups: [{ from: stats, lookup_key: [a, b] }]'), 'stats has 1 key (user_id), and this gives 2'],
  [
    service('lookups: [{ from: stats }, { from: ads, lookup_key: user_id }]'),
    '"user_id" is int64 as a key of stats, and string',
  ],
  [
    service('lookups: [{ from: stats }, { from: stats, features: [tier] }]'),
    'both stats:tier (lookup 1) and stats:tier (lookup 2)',
  ],
  [service('lookups: [{ from: stats }], inputs: { tier: string }'), '"tier" is both an input and stats:tier'],
  [service('lookups: [{ from: stats }], label: tier'), '"tier" is both the label and stats:tier'],
  [service('lookups: [{ from: stats, defaults: { visits: 1.5 } }]'), 'does not fit "visits", which is int32'],
  [service('lookups: [{ from: stats, rename: { visits: v }, defaults: { visits: 0 } }]'), 'unknown output'],
  [service('lookups: [{ from: ads, lookback: 1d }]'), 'ads is a static table'],
  [service('lookups: [{ from: ads }], pipeline: enc'), 'unknown pipeline "enc"'],
  [service('label: y'), '"s" reads nothing'],
])('one mistake gives one error: %s', async (yaml, expected) => {
  expect(await mistakes({ 'base.yaml': BASE, 'x.yaml': yaml })).toEqual([expect.stringContaining(expected)]);
});

test('one run reports mistakes of every kind, in one object and across files, without follow-on errors', async () => {
  const found = await mistakes({
    'feature_store.yaml': 'project: p\nstor: {}\n',
    'a.yaml': BASE,
    'b.yaml': table('entities: [usr], timestamp: ts, lookbak: 1h, features: { v: int46, w: bool }'),
    'c.yaml': service('lookups: [{ from: t, features: [v, x] }, { from: broken }]'),
    'd.yaml': 'tables:\n  broken: [\n',
  });
  expect(found.map((line) => line.split(' ')[0])).toEqual([
    'b.yaml:2:19',
    'b.yaml:2:40',
    'b.yaml:2:68',
    'c.yaml:2:43',
    'd.yaml:3:1',
    'feature_store.yaml:2:1',
  ]);
});

test('an error is drawn under its source line', async () => {
  const { message } = await failure({ 'base.yaml': BASE, 'x.yaml': table('entities: [usr], features: { v: int64 }') });
  expect(message).toContain('  2 |   t: { entities: [usr], features: { v: int64 } }\n    |                   ^^^');
});

test('hidden folders, node_modules and nested repos are not read', async () => {
  const model = await validate({
    'deep/er/base.yml': BASE,
    '.github/ci.yaml': 'on: push',
    'node_modules/x/a.yaml': 'on: push',
    'other/feature_store.yaml': 'project: other',
    'other/base.yaml': BASE,
  });
  expect(model.views.map(({ name }) => name)).toEqual(['ads', 'stats']);
});

test('the config reads the environment, and never shows a line that could hold a password', async () => {
  vi.stubEnv('HINDCAST_TEST_PROJECT', 'shop');
  await expect(
    validate({ 'feature_store.yaml': 'project: ${HINDCAST_TEST_PROJECT}_${HINDCAST_UNSET:-dev}' }),
  ).resolves.toBeDefined();
  const { message } = await failure({
    'feature_store.yaml': 'project: p\nstore:\n  url: ${HINDCAST_UNSET}\n  pasword: hunter2\n',
  });
  expect(message).toContain('feature_store.yaml:3:8 the environment variable HINDCAST_UNSET is not set');
  expect(message).toContain('Did you mean "password"?');
  expect(message).not.toContain('hunter2');
});
