import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FeatureStore } from '../../src/index.js';
import { queryCredentials } from '../../src/shared/credentials.js';
import { maskSecrets, rememberSecret } from '../../src/shared/secrets.js';
import { definitions, hour, openOwned, TABLE } from '../support/owned.js';
import { makeRepo } from '../support/repo.js';

test.each([
  ["s3('s3://b/x', 'ID', 'PW', 'Parquet', 'a Int32', 'gzip')", ['ID', 'PW']],
  ["s3Cluster('c', 's3://b/x', 'ID', 'PW', 'TOKEN')", ['ID', 'PW', 'TOKEN']],
  ["s3('s3://b/x', NOSIGN, 'CSVWithNames')", []],
  ["s3(lake, filename = 'x', secret_access_key = 'PW')", ['PW']],
  ["postgresql('h:5432', 'db', query('SELECT 1, 2'), 'me', /* , */ 'P,W)', 'public')", ['P,W)']],
  ["mysql('h', 'db', 't', 'me', $x$PW$x$)", ['PW']],
  ["mysql(''h'', ''db'', ''t'', ''me'', ''PW'')", ['PW']],
  ["remote('h', db.t, 'me', 'PW') JOIN remoteSecure('h', 'db', 't', 'me', 'PW2'", ['PW', 'PW2']],
  ["azureBlobStorage('AccountName=a;AccountKey=PW;', 'c', 'p', 'CSV')", ['PW']],
  [
    "url('https://me:P@W@h/x?a=1&X-Amz-Signature=SIG', CSV, headers('Authorization' = 'Bearer T'))",
    ['Bearer T', 'P@W', 'SIG'],
  ],
  ["decrypt('aes-256-ofb', body, 'PW')", ['PW']],
  ["(SELECT 1 settings max_threads = 1, s3_secret_access_key = 'PW') WHERE token = 'abc'", ['PW']],
  ["t WHERE token = 'abc' AND key='color' AND page = 'http://h:80/@me'", []],
])('the credentials of %s', (query, expected) => {
  expect(queryCredentials(`SELECT * FROM ${query}`)).toEqual(expected);
});

test('a secret is masked however it is escaped or cut short, and an ordinary word only where a credential stands', () => {
  rememberSecret('Xy"z\'/9 long');
  expect(maskSecrets('Xy"z\'/9 long, Xy\\"z\'/9 long, Xy"z\\\'/9 long, Xy"z\'...')).toBe('***, ***, ***, ***...');
  rememberSecret('admin');
  expect(maskSecrets("ask an admin: f('admin') or x://me:admin@h")).toBe("ask an admin: f('***') or x://me:***@h");
});

test("no variable's value is quoted by an error, and no secret one by a plan or SQL", async () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('INNOCENT', 'first-value');
  vi.stubEnv('MY_TOKEN', 'second');
  const open = (project: string) =>
    FeatureStore.open(
      makeRepo({ 'feature_store.yaml': `project: ${project}\n`, ...definitions({ tables: { t: TABLE } }) }),
    );
  const variable = (name: string) => `\${${name}}`;
  await expect((await open(`${variable('INNOCENT')}!`)).validate()).rejects.toThrow(
    /^(?!.*first-value).*is not valid/s,
  );
  const store = await open(variable('MY_TOKEN'));
  onTestFinished(() => store.close());
  expect((await store.plan()).project).toBe('***');
  expect(JSON.stringify(await store.compile())).not.toContain('second');
});

test("a query's credentials work, and are in no report, error or page", async () => {
  const [first, second] = ['First-Key-012345', 'Other-Key-678901'];
  const model = (key: string, v = 'length(hex(body))') => {
    const body = `encrypt('aes-128-ofb', 'abc', '${key}') AS body`;
    const query = `SELECT 'a' AS id, toDateTime('2025-01-01', 'UTC') AS ts, ${body}, toInt32(${v}) AS v`;
    return { tables: { t: { ...TABLE, source: { query } } }, feature_services: { s: { lookups: [{ from: 't' }] } } };
  };
  const { store, define, offline, path, put, warnings } = await openOwned(model(first));
  expect(await offline('t', ['a'])).toEqual([{ v: 6 }]);
  const failure = (work: Promise<unknown>) =>
    work.then(
      () => expect.unreachable(),
      (error) => [error.stack, error],
    );
  const shown: unknown[] = [
    await store.validate(),
    await store.definitions(),
    await store.compile(),
    await store.explainHistorical({ service: 's', entities: [{ id: 'a', event_timestamp: hour(1) }] }),
  ];
  define(model(second));
  shown.push(await store.plan(), await store.apply());
  for (const report of shown) expect(JSON.stringify(report)).toContain("'***'");
  shown.push(
    await store.history(),
    await store.catalog({ output: path('c.html') }),
    readFileSync(path('c.html'), 'utf8'),
  );
  const entitiesQuery = "SELECT FROM FROM decrypt('aes-128-ofb', 'abc', 'Third-Key-234567')";
  shown.push(await failure(store.getHistorical({ service: 's', entitiesQuery }).toArray()));
  define(model(second, `1 1 '${second}'`));
  shown.push(await failure(store.plan()));
  put({ 'd.yaml': "tables: { t: { query: mysql('h', 'd', 't', 'me', 'Fourth-Key-8') ] }\n" });
  shown.push(await failure(store.validate()));
  expect(JSON.stringify([shown, warnings])).not.toContain('-Key-');
});
