import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { commonSuite } from './common-suite.js';
import { DOUBLE_IDS, DOUBLE_ROWS, DOUBLES } from './floats.js';
import { openOn, tableOf } from './repo.js';
import { lacks, startPostgres, type TestDatabase } from './servers.js';

describe.skipIf(lacks('initdb'))('Postgres', () => {
  let server: TestDatabase;
  beforeAll(async () => {
    server = await startPostgres();
  });
  afterAll(() => server?.remove());

  test('every type keeps its value, whatever the server would print', async () => {
    // Each column has its type, the type that it is declared as, two values, and what they must be read as.
    const cases: Record<string, [string, string, [string, string], unknown[]]> = {
      twice: [
        'timestamptz',
        'timestamp',
        ["'2024-11-03 01:30:00.000001-04'", "'2024-11-03 01:30-05'"],
        ['2024-11-03T05:30:00.000001Z', '2024-11-03T06:30:00.000000Z'],
      ],
      ends: [
        'timestamptz',
        'timestamp',
        ["'infinity'", "'-infinity'"],
        ['9999-12-31T23:59:59.999999Z', '0001-01-01T00:00:00.000000Z'],
      ],
      far: [
        'timestamptz',
        'timestamp',
        ["'1850-01-01 00:00Z'", "'9999-12-31 00:00Z'"],
        ['1850-01-01T00:00:00.000000Z', '9999-12-31T00:00:00.000000Z'],
      ],
      wall: [
        'timestamp',
        'timestamp',
        ["'2025-03-02 09:00'", "'2025-07-01 09:00:00.5'"],
        ['2025-03-02T08:00:00.000000Z', '2025-07-01T07:00:00.500000Z'],
      ],
      born: ['date', 'date', ["'2025-03-02'", "'1900-01-01'"], ['2025-03-02', '1900-01-01']],
      single: ['real', 'float32', ['0.1', '16777216'], [0.1, 16_777_216]],
      widened: ['real', 'float64', ['0.1', "'NaN'"], [Math.fround(0.1), Number.NaN]],
      edge: ['float8', 'float64', ["'-Infinity'", "'-0'"], [-Infinity, -0]],
      amount: ['numeric', 'float64', ['0.000000000000000000000012345', "'NaN'"], [1.2345e-23, Number.NaN]],
      digits: ['numeric', 'string', ['0.12345678901234567890123', '1.50'], ['0.12345678901234567890123', '1.50']],
      price: ['money', 'float64', ['1234.56', '-1'], [1234.56, -1]],
      big: ['bigint', 'int64', ['9223372036854775807', '-9007199254740993'], [2n ** 63n - 1n, -(2n ** 53n) - 1n]],
      flag: ['bool', 'bool', ['true', 'false'], [true, false]],
      ref: [
        'uuid',
        'string',
        ["'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'", 'NULL'],
        ['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', null],
      ],
      words: ['text', 'string', [String.raw`E'\\N\té😀\n'`, "''"], ['\\N\té😀\n', '']],
      padded: ['char(4)', 'string', ["'ab'", "'NULL'"], ['ab', 'NULL']],
      span: ['interval', 'string', ["'1 day 2 hours'", "'0'"], ['P1DT2H', 'PT0S']],
      blob: ['bytea', 'bytes', [String.raw`'\x00ff41'`, "''"], ['00ff41', '']],
      doc: ['jsonb', 'json', [`'{"a": {"b": [1.5, null]}}'`, `'"x"'`], [{ a: { b: [1.5, null] } }, 'x']],
      counts: ['int[]', 'array<int32>', ["'[0:1]={1,NULL}'", "'{}'"], [[1, null], []]],
      tags: [
        'text[]',
        'array<string>',
        [`ARRAY['a, "b"', 'NULL', NULL]`, "'{NA}'"],
        [['a, "b"', 'NULL', null], ['NA']],
      ],
      vector: ['float8[]', 'array<float64>', ["'{0.30000000000000004}'", "'{NaN}'"], [[0.1 + 0.2], [Number.NaN]]],
      visits: [
        'timestamptz[]',
        'array<timestamp>',
        ["'{2025-03-02 09:00Z}'", "'{}'"],
        [['2025-03-02T09:00:00.000000Z'], []],
      ],
    };
    const all = Object.entries(cases);
    const row = (at: 0 | 1) => all.map(([, [type, , values]]) => `(${values[at]})::${type}`);
    await server.admin(`CREATE TABLE typed (id text, ${all.map(([name, [type]]) => `${name} ${type}`)});
      INSERT INTO typed VALUES ('a', ${row(0)}), ('b', ${row(1)}); INSERT INTO typed VALUES ('c');
      CREATE TABLE doubles (id text, v float8); INSERT INTO doubles VALUES ${DOUBLE_ROWS}`);
    const features = Object.fromEntries(all.map(([name, [, declared]]) => [name, declared]));
    const zoneless = "SELECT 'a' AS id, '2025-03-02 02:00Z'::timestamptz::timestamp AS v";
    const tables = {
      t: tableOf({ table: 'public.typed', timezone: 'Europe/Berlin' }, features),
      field: tableOf({ table: 'typed' }, { v: { type: 'array<float64>', column: 'doc.a.b' } }),
      doubles: tableOf({ table: 'doubles', decimal: 'comma' }, { v: 'float64' }),
      utc: tableOf({ query: zoneless }, { v: 'timestamp' }),
      berlin: tableOf({ query: zoneless, timezone: 'Europe/Berlin' }, { v: 'timestamp' }),
    };
    const { columns } = await openOn(server.url(), { tables });
    const expected = Object.fromEntries(all.map(([name, [, , , values]]) => [name, [...values, null]]));
    expect(await columns('t', ['a', 'b', 'c'])).toEqual(expected);
    expect(await columns('field', ['a', 'b'])).toEqual({ v: [[1.5, null], null] });
    expect(await columns('doubles', DOUBLE_IDS)).toEqual({ v: DOUBLES });
    for (const name of ['utc', 'berlin'])
      expect(await columns(name, ['a'])).toEqual({ v: ['2025-03-02T02:00:00.000000Z'] });
  });

  test('a value that its declared type cannot hold is refused', async () => {
    const cases = [
      ["'infinity'::date", 'date', '"infinity" is not a valid date'],
      ["'9999-12-31'::date", 'date', '"9999-12-31" is not a valid date'],
      ["'0044-03-15 BC'::timestamp", 'timestamp', 'BC" is not a valid timestamp'],
      ['1.234', 'int64', '"1.234" is not a valid int64'],
      ["'{{1},{2}}'::int[]", 'array<int32>', 'is not a valid array<int32>'],
      ["'a'::bytea", 'string', 'holds binary data'],
    ];
    const tables = cases.map(([value, v], at) => [`t${at}`, tableOf({ query: `SELECT 'a' id, ${value} v` }, { v })]);
    const { refusal } = await openOn(server.url(), { tables: Object.fromEntries(tables) });
    for (const [at, [, , message]] of cases.entries()) expect(await refusal(`t${at}`)).toContain(message);
  });

  test('names may hold quotes, dots and capitals, and a table needs the right to read it', async () => {
    await server.admin(`CREATE SCHEMA "My Shop"; CREATE TABLE "My Shop"."a.""b" ("ID" text PRIMARY KEY, "x"" $1" int);
      INSERT INTO "My Shop"."a.""b" VALUES ('a', 7);
      CREATE TABLE private (id text, v int); REVOKE ALL ON private FROM reader`);
    const tables = {
      t: tableOf({ table: 'My Shop."a.""b"' }, { v: { type: 'int32', column: 'x" $1' } }),
      hidden: tableOf({ table: 'private' }, { v: 'int32' }),
    };
    const { columns, refusal } = await openOn(server.url(), { tables });
    expect(await columns('t', ['a'])).toEqual({ v: [7] });
    expect(await refusal('hidden')).toMatch(/the connection "db".*permission denied.*the right to SELECT/);
  });

  test('a table that is truncated and filled again in one transaction is never read as empty', async () => {
    await server.admin("CREATE TABLE reloaded (id text, v int); INSERT INTO reloaded VALUES ('a', 1)");
    const { columns } = await openOn(server.url(), { tables: { t: tableOf({ table: 'reloaded' }, { v: 'int32' }) } });
    const untilLock = (state: string) => `DO $$ BEGIN
      WHILE NOT EXISTS (SELECT FROM pg_locks WHERE relation = 'reloaded'::regclass AND ${state})
      LOOP PERFORM pg_sleep(0.02); END LOOP; END $$`;
    // The reload commits only once the reader is waiting for it.
    const reload = server.admin(
      `BEGIN; TRUNCATE reloaded; INSERT INTO reloaded VALUES ('a', 2); ${untilLock('NOT granted')}; COMMIT`,
    );
    await server.admin(untilLock('granted'));
    expect(await columns('t', ['a'])).toEqual({ v: [2] });
    await reload;
  });

  commonSuite(() => server, {
    time: 'timestamp',
    series: (count) => `generate_series(1, ${count}) AS seq`,
    slow: "SELECT 'a' AS id, 1 AS v FROM pg_sleep(3)",
    touch:
      "CREATE FUNCTION touch() RETURNS int SECURITY DEFINER LANGUAGE sql AS 'UPDATE touched SET v = 1 RETURNING v'",
  });
});
