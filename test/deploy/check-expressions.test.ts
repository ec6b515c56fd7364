import { expect, onTestFinished, test } from 'vitest';
import { DefinitionsError, FeatureStore } from '../../src/index.js';
import { lines, makeRepo } from '../support/repo.js';

type Case = [sql: string, message: string, type?: string];

const FIRST_LINE = 6;

const derived = (cases: Case[]) =>
  lines(
    'feature_services:',
    '  s:',
    '    inputs: { price: float64, n: int64, name: string, tags: array<string>, over: int32, user: string }',
    '    label: clicked',
    '    derived:',
    ...cases.map(
      ([sql, , type = 'float64'], index) => `      d${index}: { type: ${type}, sql: ${JSON.stringify(sql)} }`,
    ),
  );

const filtered = (cases: Case[]) =>
  lines(
    'entities: { user: { keys: { user_id: int64 } } }',
    'events:',
    '  log: { entities: [user], timestamp: ts,',
    '    columns: { price: float64, n: int64, name: string, tags: array<string>, over: int32, user: string },',
    '    aggregations: {',
    ...cases.map(([sql], index) => `      a${index}: { function: count, window: 1d, where: ${JSON.stringify(sql)} },`),
    '    } }',
  );

/** Every case must be reported at its own expression, and an empty message means that it must pass. */
async function expectFaults(step: 'validate' | 'apply', yaml: string, cases: Case[]) {
  const store = await FeatureStore.open(makeRepo({ 'd.yaml': yaml }));
  onTestFinished(() => store.close());
  const error = await (async () => store[step]())().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(DefinitionsError);
  const found = cases.map(([sql], index) => {
    const fault = (error as DefinitionsError).diagnostics.find(({ line }) => line === FIRST_LINE + index);
    if (fault) expect(fault.excerpt!.text.slice(fault.column - 1)).toMatch(/^".*" },?$/);
    return [sql, fault?.message ?? ''];
  });
  expect(found).toEqual(cases.map(([sql, message]) => [sql, message && expect.stringContaining(message)]));
  if (step === 'apply') await expect(store.materialize({})).rejects.toThrow(/apply/);
}

const WITHOUT_A_DATABASE: Case[] = [
  ['price / avg(price)', 'avg() is an aggregate'],
  ['COUNT (*)', 'COUNT() is an aggregate'],
  ['`sumIf`(price, n > 0)', 'sumIf() is an aggregate'],
  ['row_number() OVER (ORDER BY n)', 'a window function looks across rows'],
  ['neighbor(price, 1)', 'neighbor() looks across rows'],
  ['(select 1)', 'a subquery reads other rows'],
  ['toFloat64(now /* when */ ())', 'now() reads the clock'],
  ['toYear(current_date)', 'current_date reads the clock'],
  ['rand() % 2', 'rand() differs between runs'],
  ['max(n, 0)', 'use least or greatest'],
  ['assumeNotNull(n)', 'gives an arbitrary value'],
  ['length(arrayJoin(tags))', 'arrayJoin() changes the number of rows'],
  ["length(file('notes.txt'))", 'file() depends on something outside the row'],
  ["dictGet('rates', 'rate', n)", 'dictGet() depends on something outside the row'],
  ["getSetting('max_threads')", 'getSetting() depends on something outside the row'],
  ['n) + (n', 'unmatched ")"'],
  ['(n', 'lacks a closing ")"'],
  ["name = 'a", "opens ' and never closes it"],
  ['n /* a /* b */ */', 'opens /* and never closes it'],
  ['n; n', '";" cannot be used outside quotes'],
  ['{limit:Int64}', '"{" cannot be used outside quotes'],
  ['name = ‘a’', '"‘" cannot be used outside quotes'],
  [' -- nothing', 'is empty'],
  ["name = 'select now() -- it''s (fine\\''", ''],
  ["over > 1 AND user = 'a' -- not rand()", ''],
];

const WITH_THE_ENGINE: Case[] = [
  ['prise * 2', 'Did you mean "price"?'],
  ['rond(price)', 'unknown function "rond". Did you mean "round"?'],
  ['price +', 'not a valid SQL expression'],
  ['(price AS p) + p', 'cannot name a value with AS'],
  ['price + name', 'ClickHouse cannot compute this'],
  ["match(name, '(')", 'ClickHouse cannot compute this'],
  ['skewPop(price)', 'skewPop() is an aggregate'],
  ['kurtPopIf(price, n > 0)', 'kurtPopIf() is an aggregate'],
  ['lag(price) OVER w', 'lag() is an aggregate'],
  ['n IN system.one', '"system.one"'],
  ['n IN (other_table)', '"other_table"'],
  ['n IN numbers(3)', 'unknown function "numbers"'],
  ['length(arrayMap(rand, tags))', '"rand"'],
  ['isConstant(n)', 'isConstant() depends on something outside the row'],
  ["COLUMNS('^n$')", 'cannot use * or COLUMNS'],
  ['_hc_row', '"_hc_row"'],
  ['intDiv(10, n) + toInt64(name) > 0;', ''],
  ["arrayExists(tag -> tag = name, tags) OR has(tags, 'a') OR n IN (1, 2)", ''],
  ["CASE WHEN name LIKE 'a%' THEN 1 ELSE CAST(n AS Int32) END", ''],
  ["dateDiff(day, toDate('2025-01-01'), toDate(n) + INTERVAL 1 DAY)", ''],
];

test.each([
  ['a derived feature', derived],
  ['a where', filtered],
])('validate refuses what %s must not do, with the reason', (_, yamlOf) =>
  expectFaults('validate', yamlOf(WITHOUT_A_DATABASE), WITHOUT_A_DATABASE),
);

test('apply reports the remaining faults of derived features at their YAML lines, and applies nothing', () => {
  const cases: Case[] = [
    ['d1 + 1', '"d1" is not defined yet'],
    ['d1', '"d1" is not defined yet'],
    ['clicked', '"clicked" is not a feature or an input of s'],
    ['name', 'declared float64, but this gives String'],
    ['n', 'declared string, but this gives Int64', 'string'],
    ['toDateTime(n)', 'declared date, but this gives DateTime', 'date'],
    ['tags', 'declared array<int64>, but this gives Array', 'array<int64>'],
    ['(n, n)', 'but this gives Tuple'],
    ['d0 + d1', ''],
    ...WITH_THE_ENGINE,
  ];
  return expectFaults('apply', derived(cases), cases);
});

test('apply reports the remaining faults of a where at their YAML lines', () => {
  const cases: Case[] = [
    ['name = "paid"', 'log has no column "paid"'],
    ['name', 'is true or false, but this one gives String'],
    ["price > 'high'", "while converting 'high' to Float64"],
    ['name = 1', 'ClickHouse cannot compute this'],
    ['user_id > 3 AND toHour(ts) < 9', ''],
    ...WITH_THE_ENGINE,
  ];
  return expectFaults('apply', filtered(cases), cases);
});
