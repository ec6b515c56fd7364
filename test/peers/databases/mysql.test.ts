import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { commonSuite } from './common-suite.js';
import { DOUBLE_IDS, DOUBLE_ROWS, DOUBLES } from './floats.js';
import { openOn, tableOf } from './repo.js';
import { lacks, startMariadb, type TestDatabase } from './servers.js';

describe.skipIf(lacks('mariadbd'))('MySQL, as MariaDB', () => {
  let server: TestDatabase;
  beforeAll(async () => {
    server = await startMariadb();
  });
  afterAll(() => server?.remove());

  test('every type keeps its value, whatever the server would print', async () => {
    // In the server's zone, both of these are at half past one.
    const twice = ['2024-11-03T05:30:00.000001Z', '2024-11-03T06:30:00.000000Z'];
    // Each column has its type, the type that it is declared as, two values, and what they must be read as.
    const cases: Record<string, [string, string, [string, string], unknown[]]> = {
      twice: ['timestamp(6) NULL', 'timestamp', ["'2024-11-03 05:30:00.000001'", "'2024-11-03 06:30'"], twice],
      wall: [
        'datetime(1)',
        'timestamp',
        ["'2025-03-02 09:00'", "'2025-07-01 09:00:00.5'"],
        ['2025-03-02T08:00:00.000000Z', '2025-07-01T07:00:00.500000Z'],
      ],
      born: ['date', 'date', ["'2025-03-02'", "'1900-01-01'"], ['2025-03-02', '1900-01-01']],
      single: ['float', 'float32', ['1.2345678', '16777216'], [1.2345678, 16_777_216]],
      widened: ['float(7,2)', 'float64', ['0.1', '0'], [Math.fround(0.1), 0]],
      amount: ['decimal(40,30)', 'float64', ['0.000000000000000000000012345', '1.234'], [1.2345e-23, 1.234]],
      big: ['bigint', 'int64', ['9223372036854775807', '-9007199254740993'], [2n ** 63n - 1n, -(2n ** 53n) - 1n]],
      huge: ['bigint unsigned', 'string', ['18446744073709551615', '0'], ['18446744073709551615', '0']],
      flag: ['bool', 'bool', ['true', 'false'], [true, false]],
      bit: ['bit(1)', 'bool', ["b'1'", "b'0'"], [true, false]],
      mask: ['bit(16)', 'int32', ['0x3132', '1'], [0x3132, 1]],
      size: ["enum('s','m')", 'string', ["'m'", "'s'"], ['m', 's']],
      words: ['text', 'string', [String.raw`'\\N\té😀\n'`, "''"], ['\\N\té😀\n', '']],
      latin: ['varchar(9) CHARSET latin1', 'string', ["'é'", "'NULL'"], ['é', 'NULL']],
      data: ['blob', 'bytes', ['0x00ff41', "''"], ['00ff41', '']],
      doc: ['json', 'json', [`'{"a": [1.5, null]}'`, `'"x"'`], [{ a: [1.5, null] }, 'x']],
      counts: ['json', 'array<int32>', ["'[1, null]'", "'[]'"], [[1, null], []]],
    };
    const all = Object.entries(cases);
    const row = (at: 0 | 1) => all.map(([, [, , values]]) => values[at]);
    await server.admin(`SET time_zone = '+00:00';
      CREATE TABLE typed (id text, ${all.map(([name, [type]]) => `\`${name}\` ${type}`)});
      INSERT INTO typed VALUES ('a', ${row(0)}), ('b', ${row(1)}); INSERT INTO typed (id) VALUES ('c');
      CREATE TABLE doubles (id text, v double); INSERT INTO doubles VALUES ${DOUBLE_ROWS}`);
    const features = Object.fromEntries(all.map(([name, [, declared]]) => [name, declared]));
    const tables = {
      t: tableOf({ table: 'shop.typed', timezone: 'Europe/Berlin' }, features),
      zoneless: tableOf({ query: 'SELECT id, CAST(twice AS DATETIME(6)) AS twice FROM typed' }, { twice: 'timestamp' }),
      grouped: tableOf({ query: 'SELECT id, max(twice) AS twice FROM typed GROUP BY id' }, { twice: 'timestamp' }),
      doubles: tableOf({ table: 'doubles' }, { v: 'float64' }),
    };
    const { columns } = await openOn(server.url(), { tables });
    const expected = Object.fromEntries(all.map(([name, [, , , values]]) => [name, [...values, null]]));
    expect(await columns('t', ['a', 'b', 'c'])).toEqual(expected);
    expect(await columns('zoneless', ['a', 'b'])).toEqual({ twice });
    expect(await columns('grouped', ['a', 'b'])).toEqual({ twice });
    expect(await columns('doubles', DOUBLE_IDS)).toEqual({ v: DOUBLES });
  });

  test('a value that its declared type cannot hold is refused', async () => {
    const cases = [
      ['date', '0000-00-00', 'date'],
      ['date', '2025-00-00', 'date'],
      ['date', '9999-12-31', 'date'],
      ['datetime', '0000-00-00 00:00:00', 'timestamp'],
      ['timestamp', '0000-00-00 00:00:00', 'timestamp'],
      ['bigint unsigned', '18446744073709551615', 'int64'],
      ['bool', '2', 'bool'],
    ];
    await server.admin(`CREATE TABLE misfits (id text, ${cases.map(([type], at) => `c${at} ${type} NOT NULL`)});
      INSERT INTO misfits VALUES ('a', ${cases.map(([, value]) => `'${value}'`)})`);
    const tables = cases.map(([, , type], at) => [`t${at}`, tableOf({ table: 'misfits' }, { [`c${at}`]: type })]);
    const { refusal } = await openOn(server.url(), { tables: Object.fromEntries(tables) });
    for (const [at, [, value, type]] of cases.entries())
      expect(await refusal(`t${at}`)).toContain(`row 1, column "c${at}": "${value}" is not a valid ${type}`);
  });

  test('names may hold backticks and dots, and keys that differ in letter case stay apart', async () => {
    await server.admin(
      "CREATE TABLE `a.``b` (n int PRIMARY KEY, ID text, `x`` ?` int); INSERT INTO `a.``b` VALUES (1, 'paid', 7), (2, 'PAID', 8)",
    );
    const tables = { t: tableOf({ table: 'shop.`a.``b`' }, { v: { type: 'int32', column: 'x` ?' } }) };
    const { columns } = await openOn(server.url(), { tables });
    expect(await columns('t', ['paid', 'PAID', 'Paid'])).toEqual({ v: [7, 8, null] });
  });

  commonSuite(() => server, {
    time: 'datetime',
    series: (count) => `seq_1_to_${count}`,
    slow: "SELECT 'a' AS id, 1 + sleep(3) AS v",
    touch: 'CREATE FUNCTION touch() RETURNS int BEGIN UPDATE touched SET v = 1; RETURN 1; END',
  });
});
