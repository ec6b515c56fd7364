import { expect, onTestFinished, test } from 'vitest';
import { findView } from '../../src/definitions/model.js';
import { openProject } from '../../src/engine/open-project.js';
import { withWorkspace } from '../../src/engine/workspace.js';
import { defaultReporter } from '../../src/shared/reporter.js';
import { openHistory } from '../../src/sources/open-history.js';
import { Sql, sql } from '../../src/sql/sql.js';
import { hour, openOwned, TABLE } from '../support/owned.js';

const AT_ONE = "toDateTime('2025-03-01 01:00:00', 'UTC')";

async function open() {
  const repo = await openOwned({});
  const project = await openProject({ dir: repo.dir, reporter: defaultReporter, onClose: onTestFinished });
  const run = (statement: string) => project.engine.execute(new Sql(statement));
  await run('CREATE DATABASE sales');
  const declare = (source: object, features: object = TABLE.features, key = 'string') => {
    repo.define({ entities: { thing: { keys: { id: key } } }, tables: { t: { ...TABLE, features, source } } });
    return repo.store.apply();
  };
  return { ...repo, project, run, declare };
}

test('apply reports every missing column and wrong type, at its place in the YAML', async () => {
  const { run, declare, store } = await open();
  await expect(declare({ table: 'sales.none' })).rejects.toThrow(/d\.yaml:\d+:\d+ sales\.none cannot be read/);
  await run(
    'CREATE TABLE sales.t (id String, ts DateTime, amount Int32, list Array(Int8)) ENGINE = MergeTree ORDER BY id',
  );
  await expect(declare({ table: 'sales.t' }, { amuont: 'int32', list: 'int32' })).rejects.toThrow(
    /2 mistakes.*Did you mean "amount".*"list" of sales\.t is Array\(Int8\)/s,
  );
  expect((await store.definitions()).views).toEqual([]);
});

test("ClickHouse's own types are read as the declared ones, offline and online", async () => {
  const { run, declare, store, offline, online } = await open();
  await run(`CREATE TABLE sales.t (id LowCardinality(String), ts DateTime('Asia/Tokyo'), big UInt64, price Decimal(9, 2),
    tier Enum('gold' = 1), flag UInt8, day Date, list Array(UInt16), tags Array(LowCardinality(String)), none Nullable(Int8),
    twice Int64 MATERIALIZED big * 2) ENGINE = MergeTree ORDER BY id`);
  await run(
    `INSERT INTO sales.t SELECT 'a', ${AT_ONE}, 9007199254740993, 1.25, 'gold', 1, '2025-01-02', [1, 2], [], NULL`,
  );
  const expected = {
    big: ['int64', 9007199254740993n],
    price: ['float64', 1.25],
    tier: ['string', 'gold'],
    flag: ['bool', true],
    day: ['date', '2025-01-02'],
    list: ['array<int32>', [1, 2]],
    tags: ['array<string>', []],
    none: ['int32', null],
    twice: ['int64', 18014398509481986n],
  };
  const pick = (index: number) =>
    Object.fromEntries(Object.entries(expected).map(([name, pair]) => [name, pair[index]]));
  await declare({ table: 'sales.t' }, pick(0));
  await store.materialize();
  expect([await offline('t', ['a'], hour(1)), await online('t', ['a'])]).toEqual([[pick(1)], [pick(1)]]);
  expect(await offline('t', ['a'], hour(0))).toMatchObject([{ big: null, list: null }]);
});

test.each([
  ["toDate('2025-03-01')", 'America/New_York', 5],
  ["'2025-03-01 03:00:00'", 'Europe/Berlin', 2],
  ["'2025-03-01T03:00:00Z'", 'Europe/Berlin', 3],
  ["toDateTime64('2025-03-01 01:00:00.000000001', 9, 'UTC')", 'UTC', 2],
])('the time %s in %s first matches at hour %i', async (time, timezone, first) => {
  const { declare, offline } = await open();
  await declare({ query: `SELECT 'a' AS id, ${time} AS ts, 1 AS v`, timezone });
  expect([await offline('t', ['a'], hour(first - 1)), await offline('t', ['a'], hour(first))]).toEqual([
    [{ v: null }],
    [{ v: 1 }],
  ]);
});

test('a value that does not fit is refused, and its column named', async () => {
  const { declare, offline, store } = await open();
  const cases: [column: string, value: string, type?: string][] = [
    ['v', '3000000000'],
    ['v', '1.5'],
    ['v', "'many'"],
    ['v', '2', 'bool'],
    ['v', "'1,5x'", 'float64'],
    ['v', '[1, 3000000000]', 'array<int32>'],
    ['v', "'2025-02-30'", 'date'],
    ['id', 'CAST(NULL AS Nullable(Int64))'],
    ['id', '18446744073709551615'],
    ['ts', 'CAST(NULL AS Nullable(DateTime))'],
    ['ts', "'03/04/2025'"],
    ['ts', "'12'"],
  ];
  for (const [column, value, type = 'int32'] of cases) {
    const cells = Object.entries({ id: '7', ts: AT_ONE, v: '1', [column]: value });
    await declare(
      { query: `SELECT ${cells.map(([name, cell]) => `materialize(${cell}) AS ${name}`)}` },
      { v: type },
      'int64',
    );
    await expect(store.materialize(), value).rejects.toThrow(`t: the source's column "${column}"`);
    await expect(offline('t', [7n, -1n]), value).rejects.toThrow(`t: the source's column "${column}"`);
  }
});

test('rows that a ReplacingMergeTree has replaced do not count', async () => {
  const { run, declare, offline } = await open();
  await run(
    'CREATE TABLE sales.t (id String, ts DateTime, v Int32) ENGINE = ReplacingMergeTree(v) ORDER BY id SETTINGS max_bytes_to_merge_at_max_space_in_pool = 1',
  );
  await run(`INSERT INTO sales.t SELECT 'a', ${AT_ONE} + 60, 1`);
  await run(`INSERT INTO sales.t SELECT 'a', ${AT_ONE}, 2`);
  await declare({ table: 'sales.t' });
  expect(await offline('t', ['a'])).toEqual([{ v: 2 }]);
});

test.each([
  ['Int64', 'int64', '5'],
  ['UInt32', 'int64', '5'],
  ['UInt64', 'int64', '5'],
  ['Nullable(Int64)', 'int64', '5'],
  ['String', 'string', "'5'"],
  ['LowCardinality(String)', 'string', "'5'"],
])("a filter on a %s key uses the source's index", async (stored, declared, wanted) => {
  const { run, declare, store, project } = await open();
  await run(
    `CREATE TABLE sales.t (id ${stored}, ts DateTime, v Int32) ENGINE = MergeTree ORDER BY (id, ts) SETTINGS allow_nullable_key = 1`,
  );
  await run(`INSERT INTO sales.t SELECT number, ${AT_ONE}, 1 FROM numbers(100000)`);
  await declare({ table: 'sales.t' }, TABLE.features, declared);
  const view = findView(await store.definitions(), 't');
  const { from } = await withWorkspace(project, (workspace) => openHistory(workspace, view));
  const key = new Sql(`CAST(${wanted} AS ${declared === 'int64' ? 'Int64' : 'String'})`);
  for (const filter of [sql`id IN (SELECT ${key})`, sql`id >= ${key} AND id <= ${key}`]) {
    const [estimate] = await project.engine.query(sql`EXPLAIN ESTIMATE SELECT * FROM ${from} WHERE ${filter}`);
    expect(Number(estimate!.rows), filter.text).toBeLessThan(20_000);
  }
});
