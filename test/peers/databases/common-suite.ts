import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { run, succeed } from '../../support/cli.js';
import { startFront } from '../../support/front.js';
import { definitions, hour, LOG, TABLE } from '../../support/owned.js';
import { makeRepo } from '../../support/repo.js';
import { startRelay } from './relay.js';
import { configOf, openOn, tableOf } from './repo.js';
import { PASSWORD, type TestDatabase } from './servers.js';

/** The SQL that differs between the two databases. */
export interface Phrases {
  /** The type of a time with no zone. */
  time: string;
  /** A table of the numbers from 1 to `count`, in the column `seq`. */
  series(count: number): string;
  /** A query with the columns `id` and `v` that takes three seconds. */
  slow: string;
  /** Creates the function `touch()`, which changes the table `touched` with the rights of its owner. */
  touch: string;
}

const ONE_ROW = { query: "SELECT 'a' AS id, 1 AS v" };
const V = { v: 'int32' };

/** The tests that are the same for Postgres and MySQL. */
export function commonSuite(database: () => TestDatabase, phrases: Phrases) {
  test.each(['embedded', 'server'])('updates and deletes reach tables and logs in the %s store', async (where) => {
    const { admin, url } = database();
    const front = where === 'server' ? await startFront() : undefined;
    onTestFinished(async () => void (await front?.stop()));
    await admin(`CREATE TABLE ${where}_rows (n int PRIMARY KEY, id text, ts ${phrases.time}, v int);
      INSERT INTO ${where}_rows VALUES (2, 'a', '2025-03-01 09:00', 2), (1, 'a', '2025-03-01 09:00', 1),
        (3, 'b', '2025-03-01 08:00', 3), (4, 'b', '2025-03-01 10:00', 4), (10, 'c', '2025-03-01 10:00', 5)`);
    const query = `SELECT id, ts, n AS ref, v AS x FROM ${where}_rows`;
    const sections = {
      tables: { t: { ...TABLE, source: { table: `${where}_rows`, connection: 'db' } } },
      events: { e: { ...LOG, source: { query, connection: 'db' } } },
    };
    const { store, offline, online } = await openOn(url(), sections, front?.store);
    const ids = ['a', 'b', 'c'];
    const values = (...all: (number | null)[]) => all.map((v) => ({ v }));

    // Of the two rows of `a` with one time, that with the higher primary key wins.
    expect(await offline('t', ids)).toEqual(values(2, 4, 5));
    expect(await offline('t', ids, hour(8))).toEqual(values(null, 3, null));
    await store.materialize();
    expect(await store.materialize({ tables: ['t'] })).toMatchObject([{ rowsRead: 0 }]);

    await admin(`UPDATE ${where}_rows SET v = v * 10 WHERE id = 'a'`);
    await store.materialize();
    expect(await online('t', ids)).toEqual(values(20, 4, 5));

    await admin(`DELETE FROM ${where}_rows WHERE n >= 4`);
    expect(await offline('t', ids)).toEqual(values(20, 3, null));
    await store.materialize();
    expect(await online('t', ids)).toEqual(values(20, 3, null));
    expect((await online('e', ids)).map(({ n }) => Number(n))).toEqual([2, 1, 0]);

    await admin(`DELETE FROM ${where}_rows`);
    expect(await offline('t', ids)).toEqual(values(null, null, null));
  });

  test('a materialize that drops deleted rows keeps pushed ones', async () => {
    const { admin, url } = database();
    await admin("CREATE TABLE live (id text, v int); INSERT INTO live VALUES ('a', 1), ('b', 2)");
    const tables = { t: tableOf({ table: 'live' }, V) };
    const { store, online } = await openOn(url(), { tables });
    await store.materialize();
    await store.push({ table: 't', rows: [{ id: 'c', v: 3 }] });
    await admin("UPDATE live SET v = 10 WHERE id = 'a'; DELETE FROM live WHERE id = 'b'");
    await store.materialize();
    expect(await online('t', ['a', 'b', 'c'])).toEqual([{ v: 10 }, { v: null }, { v: 3 }]);
  });

  test('inferred definitions read the table, and `where` and `sql` apply to it', async () => {
    const { admin, url } = database();
    await admin(`CREATE TABLE sales (id varchar(9), ts ${phrases.time}, n int, price decimal(9, 3), zip text, PRIMARY KEY (id, ts));
      INSERT INTO sales VALUES ('a', '2025-03-01 09:00', 2, 1.125, '123'), ('b', '2025-03-01 09:00', -1, 2, '456')`);
    const features = { n: 'int32', price: 'float64', total: { type: 'float64', sql: 'n * price' } };
    const tables = { t: tableOf({ table: 'sales', where: 'n > 0' }, features) };
    const { store, put, columns, offline } = await openOn(url(), { tables });
    expect((await columns('t', ['a', 'b'])).total).toEqual([2.25, null]);
    put({ 'sales.yaml': (await store.infer({ connection: 'db', table: 'sales' })).yaml });
    await store.apply();
    expect(await offline('sales', ['a'], hour(9))).toEqual([{ n: 2, price: 1.125, zip: '123' }]);
    expect(await offline('sales', ['a'], hour(8))).toEqual([{ n: null, price: null, zip: null }]);
  });

  test('a query may end in a semicolon or a comment, and may not write', async () => {
    const { admin, url } = database();
    await admin(`CREATE TABLE touched (v int); INSERT INTO touched VALUES (0); ${phrases.touch}`);
    const select = "SELECT 'a' AS id, 'x; -- ?' AS v";
    const endings = [';', ' -- why; not', " ; /* it's; */ ;\n-- the end\n", ''];
    const tables = {
      ...Object.fromEntries(endings.map((end, at) => [`t${at}`, tableOf({ query: select + end }, { v: 'string' })])),
      writes: tableOf({ query: "SELECT 'a' AS id, touch() AS v" }, V),
      two: tableOf({ query: `${ONE_ROW.query}; DELETE FROM touched` }, V),
      counted: tableOf({ query: "SELECT 'a' AS id, v FROM touched" }, V),
    };
    const { offline, refusal } = await openOn(url(), { tables });
    for (const at of endings.keys()) expect(await offline(`t${at}`, ['a'])).toEqual([{ v: 'x; -- ?' }]);
    expect(await refusal('writes')).toMatch(/the query of writes on the connection "db".* must change nothing/);
    expect(await refusal('two')).toMatch(/the connection "db".*syntax/);
    expect(await offline('counted', ['a'])).toEqual([{ v: 0 }]);
  });

  test('a wrong password, table, column or value is named, and no password is shown or stored', async () => {
    const { admin, url, queryLog, clearLog } = database();
    await admin("CREATE TABLE plain (id text, v text); INSERT INTO plain VALUES ('a', '1'), ('b', 'x'), (NULL, '2')");
    clearLog();
    const tables = {
      good: tableOf(ONE_ROW, V),
      login: tableOf({ table: 'plain', connection: 'wrong' }, V),
      table: tableOf({ table: 'absent' }, V),
      column: tableOf({ table: 'plain' }, { vv: 'int32' }),
      value: tableOf({ table: 'plain' }, V),
      key: tableOf({ table: 'plain' }, { v: 'string' }),
    };
    const urls = { db: url(), wrong: url({ password: 'Wr0ng-guess' }) };
    const dir = makeRepo({ ...configOf(urls), ...definitions({ tables }) });
    await succeed(dir, 'apply');
    const { code, stdout, stderr } = await run(dir, 'materialize');
    expect(code).not.toBe(0);
    expect(stderr).toMatch(/cannot read plain on the connection "wrong" .*Check the user, the password/);
    expect(stderr).toMatch(/cannot read absent on the connection "db" .*Check the table's name/);
    expect(stderr).toMatch(/plain on the connection "db" has no column "vv"/);
    expect(stderr).toMatch(/plain on the connection "db", row 2, column "v": "x" is not a valid int32/);
    expect(stderr).toMatch(/row 3, column "id" is empty/);
    expect(stderr).toContain('These were materialized: good.');
    const catalog = await run(dir, 'catalog --output page.html');
    const page = readFileSync(`${dir}/page.html`, 'utf8');
    expect(page).toContain('db: plain');
    expect(queryLog()).toContain('READ ONLY');
    const everything = [stdout, stderr, catalog.stdout, catalog.stderr, page, queryLog()].join('\n');
    for (const secret of [PASSWORD, encodeURIComponent(PASSWORD), 'Wr0ng-guess'])
      expect(everything).not.toContain(secret);
  });

  test('a connection that is cut or goes silent changes nothing, and a slow query is waited for', async () => {
    const { admin, url, port } = database();
    await admin(`CREATE TABLE many AS SELECT concat('k', seq) AS id, seq AS v FROM ${phrases.series(50_000)}`);
    const relay = await startRelay(port);
    const tables = { t: tableOf({ table: 'many' }, V), slow: tableOf({ query: phrases.slow }, V) };
    const repo = await openOn(url({ at: relay.port, parameters: 'connect_timeout=2' }), { tables });
    const materialize = () => repo.store.materialize({ tables: ['t'], full: true });
    await materialize();
    await admin('UPDATE many SET v = v + 1');
    const faults = [
      [{ kind: 'cut', after: 300_000 }, /cannot read many on the connection "db" .*Check that the server is up/],
      [{ kind: 'silence', after: 300_000 }, /the connection "db" .*has not answered for 2 s/],
      [{ kind: 'silence', after: 0 }, /the connection "db" .*has not answered for 2 s/],
    ] as const;
    for (const [fault, message] of faults) {
      relay.fault = { ...fault };
      await expect(materialize()).rejects.toThrow(message);
      expect(await repo.online('t', ['k1', 'k50000'])).toEqual([{ v: 1 }, { v: 50_000 }]);
    }
    relay.fault = undefined;
    await admin('UPDATE many SET v = v - 1');
    // No row counts as new, so the copy is still the one that was first loaded.
    expect(await repo.store.materialize({ tables: ['t'] })).toMatchObject([{ rowsRead: 0 }]);
    expect(await repo.offline('slow', ['a'])).toEqual([{ v: 1 }]);
  });

  test('TLS is used as the URL asks, and a server that is down is named', async () => {
    const { url, port, certificate, start, stop } = database();
    const relay = await startRelay(port);
    const trusted = `sslrootcert=${certificate}`;
    const urls = {
      usual: url({ at: relay.port }),
      off: url({ at: relay.port, parameters: 'sslmode=disable' }),
      required: url({ parameters: 'ssl-mode=REQUIRED' }),
      stranger: url({ parameters: 'sslmode=verify-ca' }),
      authority: url({ parameters: `sslmode=verify-ca&${trusted}` }),
      full: url({ host: 'localhost', parameters: `sslmode=verify-full&${trusted}` }),
      misnamed: url({ parameters: `sslmode=verify-full&${trusted}` }),
      unknown: url({ parameters: 'ssl=true' }),
    };
    const tables = Object.keys(urls).map((connection) => [connection, tableOf({ ...ONE_ROW, connection }, V)]);
    const { offline, refusal } = await openOn(urls, { tables: Object.fromEntries(tables) });
    for (const name of ['usual', 'required', 'authority', 'full'])
      expect(await offline(name, ['a'])).toEqual([{ v: 1 }]);
    expect(relay.sent).not.toContain('SELECT');
    await offline('off', ['a']);
    expect(relay.sent).toContain('SELECT');
    expect(await refusal('stranger')).toMatch(/the connection "stranger".*self-signed certificate/);
    expect(await refusal('misnamed')).toMatch(/the connection "misnamed".*(does not match|needs the name)/);
    expect(await refusal('unknown')).toMatch(/the URL of the connection "unknown" has an unknown parameter/);

    await stop();
    expect(await refusal('required')).toMatch(/the connection "required" .*ECONNREFUSED.*Check that the server is up/);
    await start(false);
    expect(await offline('usual', ['a'])).toEqual([{ v: 1 }]);
    expect(await refusal('required')).toMatch(/the connection "required".*does not support/);
  });
}
