import { expect, test } from 'vitest';
import { custom, feastConfig, file, importDump, source, view } from './dumps.js';

const SECRET = 'hunter2-Zq81';

async function importSource(batchSource: object, config: object = {}, more: object = {}) {
  const files = {
    'feature_store.yaml': feastConfig(config),
    'data/rows.csv': '',
    'lake/sales.db/rows/metadata/v1.json': '',
  };
  const imported = await importDump({ featureViews: [view('v', { batchSource, ...more })] }, files);
  expect(JSON.stringify(imported)).not.toContain(SECRET);
  return { ...imported, source: imported.yaml.tables.v.source };
}

test.each([
  ['data/rows.csv', '../feast/data/rows.csv', ''],
  ['data\\rows.csv', '../feast/data/rows.csv', ''],
  ['data/*.csv', '../feast/data/*.csv', ''],
  ['C:\\Users\\ada\\repo\\data\\rows.csv', '../feast/data/rows.csv', 'not on this machine'],
  ['file:///C:/repo/data/rows.csv', '../feast/data/rows.csv', 'not on this machine'],
  ['/home/nobody/repo/data/rows.csv', '../feast/data/rows.csv', 'not on this machine'],
  ['file:/home/nobody/other.csv', '/home/nobody/other.csv', 'was not found'],
  ['/home/nobody/other.csv', '/home/nobody/other.csv', 'was not found'],
  ['gone.csv', '../feast/gone.csv', 'was not found'],
  [`s3://key:${SECRET}@bucket/rows/`, 's3://bucket/rows/', 'login in its URL'],
  [`s3://key:a/b@${SECRET}@bucket/a@b`, 's3://bucket/a@b', 'login in its URL'],
])('the path %s becomes %s', async (given, path, said) => {
  const { source, todo } = await importSource(file(given));
  expect(source).toEqual({ file: path });
  expect(todo).toEqual(said && expect.stringContaining(said));
});

test.each([
  [source({ fileOptions: { uri: 'data', fileFormat: { deltaFormat: {} } } }), { delta: '../feast/data' }],
  [source({ sparkOptions: { path: 's3a://b/t', tableFormat: { icebergFormat: {} } } }), { iceberg: 's3a://b/t' }],
  [
    custom('IcebergSource', { warehouse: 'lake', namespace: 'sales', table: 'rows' }),
    { iceberg: '../feast/lake/sales.db/rows' },
  ],
  [custom('PostgreSQLSource', { table: 'ML."Rows"' }), { table: 'ml.Rows', connection: 'postgres' }],
  [
    custom('PostgreSQLSource', { table: '(SELECT 1) AS t' }),
    { query: 'SELECT * FROM (SELECT 1) AS t', connection: 'postgres' },
  ],
  [custom('ClickhouseSource', { query: 'SELECT 1\nFROM t' }), { query: 'SELECT 1\nFROM t' }],
])('a source that Hindcast reads: %#', async (given, expected) => {
  expect((await importSource(given)).source).toEqual(expected);
});

test.each([
  [source({ snowflakeOptions: { table: 'ROWS' } }), 'the table ROWS in Snowflake'],
  [file(`abfss://box@account/rows?sig=${SECRET}`), 'only local files and S3'],
  [file(`simplecache::s3://key:${SECRET}@bucket/rows`), 'only local files and S3'],
  [file('hdfs:/rows'), 'only local files and S3'],
  [custom('PostgreSQLSource', { query: `SELECT pgp_sym_decrypt(a, '${SECRET}') FROM t` }), 'hold a secret'],
  [source({ sparkOptions: { path: 'data', tableFormat: { hudiFormat: {} }, fileFormat: 'parquet' } }), 'in a format'],
  [custom('IcebergSource', { warehouse: 'main', namespace: 'a', table: 'b', token: SECRET }), 'needs its folder'],
  [custom('MongoSource', { password: SECRET }), 'MongoSource'],
  [custom('ClickhouseSource', { query: `SELECT * FROM s3('https://b/k', 'id', '${SECRET}')` }), 'hold a secret'],
  [custom('PostgreSQLSource', { query: `SELECT * FROM dblink('host=a password=${SECRET}', 'x')` }), 'hold a secret'],
])('a source that it does not read leaves a table to fill, and a comment: %#', async (given, said) => {
  const { source, todo, text } = await importSource(given);
  expect(source).toBeUndefined();
  expect(todo).toContain(said);
  expect(text).toContain('# TODO: Its source "rows"');
});

test('a view that Python computes gets no source, which would serve the raw values', async () => {
  const featureTransformation = { userDefinedFunction: { name: 'double' } };
  const { source, todo } = await importSource(file('data/rows.csv'), {}, { featureTransformation });
  expect([source, todo]).toEqual([undefined, expect.stringContaining('computes its rows with Python')]);
});

test('a push source keeps its batch source, and says what that means for offline pushes', async () => {
  const { yaml, differs } = await importSource(
    file('data/rows.csv'),
    {},
    { streamSource: { name: 'clicks', pushOptions: {} } },
  );
  expect(yaml.tables.v).toMatchObject({ push_source: 'clicks', source: { file: '../feast/data/rows.csv' } });
  expect(differs).toContain('a push to "offline" or "online_and_offline" is refused');
});

test('a secret in a tag, a description or an endpoint is not written', async () => {
  const fileOptions = { uri: 's3://b/k', s3EndpointOverride: `http://me:${SECRET}@minio.invalid:9000` };
  const description = `From postgres://me:${SECRET}-1@db/x, or host=db password=${SECRET}-2`;
  const documented = { description, tags: { api_key: SECRET, team: 'risk' } };
  const { yaml } = await importSource(source({ fileOptions }), {}, documented);
  expect(yaml.connections).toEqual({ lake: { s3: { endpoint: 'http://minio.invalid:9000' } } });
  expect(yaml.tables.v.tags).toEqual({ api_key: '***', team: 'risk' });
});

test.each([
  [{ connection_string: 'cache.invalid:6380,db=2' }, 'redis://cache.invalid:6380/2', ''],
  [
    { connection_string: `cache.invalid:6380,ssl=true,password=${SECRET}` },
    'rediss://cache.invalid:6380/0',
    'Set REDIS_URL',
  ],
  [{ connection_string: `redis://:${SECRET}@cache.invalid` }, undefined, 'not a plain host and port'],
  [{ connection_string: 'a.invalid:1,b.invalid:2', redis_type: 'redis_cluster' }, undefined, 'Cluster'],
])('the Redis of %j', async (settings, url, said) => {
  const { yaml, todo } = await importSource(file('data/rows.csv'), { online_store: { type: 'redis', ...settings } });
  expect(yaml.online_store).toEqual(url && { redis: `\${REDIS_URL:-${url}}` });
  expect(todo).toEqual(said && expect.stringContaining(said));
});

test("Feast's ClickHouse becomes the store, without its password", async () => {
  const offline_store = { type: 'clickhouse', host: 'ch.invalid', database: 'sales', user: 'ml', password: SECRET };
  const { yaml, source } = await importSource(custom('ClickhouseSource', { table: 'rows' }), { offline_store });
  expect(source).toEqual({ table: 'sales.rows' });
  expect(yaml.store.url).toContain('http://ch.invalid:8123/sales');
});

test('a ClickHouse on a port for TLS is reached with TLS, so that its password is not sent in the clear', async () => {
  const offline_store = { type: 'clickhouse', host: 'ch.invalid', port: 8443, database: 'sales' };
  const { yaml } = await importSource(custom('ClickhouseSource', { table: 'rows' }), { offline_store });
  expect(yaml.store.url).toContain('https://ch.invalid:8443/sales');
});

test('a schema that an environment variable names is asked for, since another may have a table of that name', async () => {
  const offline_store = { type: 'postgres', db_schema: '$SCHEMA' };
  const { todo } = await importSource(custom('PostgreSQLSource', { table: 'rows' }), { offline_store });
  expect(todo).toContain('Feast looked for the table rows in $SCHEMA');
});
