import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import type { Engine } from '../../src/engine/engine.js';
import { serverAddress } from '../../src/engine/server/server-address.js';
import { ServerEngine } from '../../src/engine/server/server-engine.js';
import { transportError } from '../../src/engine/server/server-error.js';
import { discard } from '../../src/engine/staging/staging.js';
import { dropTable } from '../../src/engine/tables.js';
import { type Sql, sql } from '../../src/sql/sql.js';
import { run } from '../support/cli.js';
import type { Fault } from '../support/front/protocol.js';
import { startFront } from '../support/front.js';
import { makeRepo } from '../support/repo.js';
import { freshProject } from '../support/server.js';
import type { ServerStore } from '../support/test-store.js';
import { openWorkspace } from './support.js';

const front = await startFront();
afterAll(() => front.stop());

const { url, username, password } = front.store;

async function connect(store: ServerStore = front.store, options = {}) {
  const engine = await ServerEngine.connect(serverAddress(store), options);
  onTestFinished(() => engine.close());
  return engine;
}

/** What `apply` prints when it fails: one plain line with no secret in it. */
async function refusal(store: ServerStore, secret = password) {
  const dir = makeRepo({ 'feature_store.yaml': freshProject(store).config });
  const { code, stdout, stderr } = await run(dir, 'apply');
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(/^error: .*\n$/);
  for (const form of [secret, encodeURIComponent(secret)]) expect(stderr).not.toContain(form);
  return stderr;
}

const withLogin = (address: string, secret = password) =>
  address.replace('//', `//${username}:${encodeURIComponent(secret)}@`);

describe('a plain message, with no secret, is given for', () => {
  test('a wrong password', async () => {
    expect(await refusal({ url: withLogin(url, 'wr0ng!') }, 'wr0ng!')).toContain(
      'refused the login of user "hindcast"',
    );
  });

  test('a missing privilege, and then for a server that is down', async () => {
    const strict = await startFront({ grants: ['GRANT SHOW, SELECT ON *.*'] });
    onTestFinished(strict.stop);
    expect(await refusal(strict.store)).toMatch(/lacks a privilege.* CREATE DATABASE ON hindcast_test_\w+\.\*\.\n/);
    await strict.stop();
    expect(await refusal({ url: withLogin(strict.store.url) })).toContain(
      `cannot reach the ClickHouse server at ${strict.store.url}: the connection was refused`,
    );
  });

  test('a server that is too old', async () => {
    await front.inject({ match: 'version', kind: 'answer', body: '25.3.2.39\n' });
    expect(await refusal(front.store)).toContain('it runs version 25.3.2.39, and Hindcast needs 25.8 or later');
  });

  test.each([
    [200, `<html>${password}</html>`, 'does not answer as ClickHouse'],
    [404, password, 'does not answer as ClickHouse'],
    [502, password, 'HTTP status 502'],
    [500, 'Code: 164. DB::Exception: Cannot execute query in readonly mode. (READONLY)', 'is read-only'],
    [500, 'Code: 243. DB::Exception: Cannot reserve 1 MiB. (NOT_ENOUGH_SPACE)', 'is full. Free some space'],
  ])('a reply of %i %s', async (status, body, words) => {
    await front.inject({ match: 'version', kind: 'answer', status, body });
    const { message } = await connect().catch((error) => error);
    expect(message).toContain(words);
    expect(message).not.toContain(password);
  });

  test('a host that takes the connection and never answers', async () => {
    await front.inject({ match: 'version', kind: 'freeze' });
    onTestFinished(async () => void (await front.inject()));
    await expect(connect(front.store, { patienceMs: 200 })).rejects.toThrow(/^cannot reach .*: it does not answer/);
  });

  test('HTTPS on a plain port', async () => {
    await expect(connect({ url: url.replace('http', 'https') })).rejects.toThrow('does not speak HTTPS');
  });

  test.each([
    ['ENOTFOUND', 'the host name is not known'],
    ['DEPTH_ZERO_SELF_SIGNED_CERT', 'NODE_EXTRA_CA_CERTS'],
  ])('%s', (code, words) => {
    const error = Object.assign(new Error(password), { code });
    expect(transportError(serverAddress(front.store), error).message).toContain(words);
  });

  test.each([
    'db:8123',
    'tcp://me:s3cret@db:9000',
    'http://me:s3cret/x@db',
    'http://me:1/s3cret@db',
    'http://me:1#s3cret@db',
  ])('the URL %s', (bad) => {
    expect(() => serverAddress({ url: bad })).toThrow(/^store\.url in feature_store\.yaml (?!.*s3cret)/);
  });

  test('a cluster that the server does not have', async () => {
    await expect(connect(front.store, { cluster: 'two_shard' })).rejects.toThrow('Did you mean "two_shards"?');
  });
});

test('the login can be in the URL or its query', async () => {
  for (const address of [withLogin(url), `${url}?${new URLSearchParams({ user: username, password })}`]) {
    expect(await (await connect({ url: address })).query(sql`SELECT 1 AS n`)).toEqual([{ n: 1 }]);
  }
});

test('the front shares no files and no session with its client', async () => {
  const engine = await connect();
  await expect(engine.query(sql`SELECT * FROM file('package.json')`)).rejects.toThrow(/lacks a privilege.*FILE/);
  await engine.execute(sql`SET max_block_size = 7`);
  expect(await engine.query(sql`SELECT getSetting('max_block_size') = 7 AS kept`)).toEqual([{ kept: 0 }]);
});

test("answers do not depend on the server's defaults, and reads follow writes on Cloud", async () => {
  const engine = await connect();
  const select = sql`SELECT timezone() AS zone, getSetting('select_sequential_consistency') AS sequential,
    (SELECT toString(sum(number)) FROM numbers(0)) AS nothing, NULL IN (NULL) AS found`;
  expect(await engine.query(select)).toEqual([{ zone: 'UTC', sequential: 1, nothing: '0', found: null }]);
});

const BREAKS: [Fault['kind'], RegExp][] = [
  ['error-after-200', /^ClickHouse: an injected fault\.$/],
  ['untagged-error-after-200', /^ClickHouse: an injected fault\.$/],
  ['drop-before', /^lost the connection/],
  ['drop-midway', /^lost the connection/],
  ['drop-after', /^lost the connection/],
];

describe.each(BREAKS)('%s', (kind, message) => {
  const select = sql`SELECT number AS n FROM numbers(50000)`;

  test('never passes for the end of a result', async () => {
    const engine = await connect();
    await front.inject({ match: '^SELECT number', kind, times: 99 });
    onTestFinished(async () => void (await front.inject()));
    await expect(engine.query(select)).rejects.toThrow(message);
    await expect(engine.download(select, async () => 'used')).rejects.toThrow(message);
  });

  test('fails a write, which is not sent again', async () => {
    const { workspace, engine } = await openWorkspace(front.store);
    const table = await workspace.stageEmpty('a', [{ name: sql`n`, type: sql`Int64` }]);
    for (const write of [
      () => engine.execute(sql`INSERT INTO ${table} ${select}`),
      () => engine.insert(table, ['n'], [[1n]]),
      () => engine.upload(table, select),
    ]) {
      await front.inject({ match: '^INSERT', kind });
      await expect(write()).rejects.toThrow(message);
      expect((await front.inject()).filter(({ text }) => text.startsWith('INSERT'))).toHaveLength(1);
    }
  });
});

test('a small read is tried again after a dropped connection', async () => {
  const engine = await connect();
  await front.inject({ match: 'numbers', kind: 'drop-midway' });
  expect(await engine.query(sql`SELECT number FROM numbers(100)`)).toHaveLength(100);
});

test('a slow reply is waited for, with all its progress headers', async () => {
  const engine = await connect(front.store, { patienceMs: 1500 });
  await front.inject({ match: 'SELECT 1', kind: 'slow', ms: 3500 });
  expect(await engine.query(sql`SELECT 1 AS n`)).toEqual([{ n: 1 }]);
});

test('a server that stops answering is given up on, and used again once it is back', async () => {
  const engine = await connect(front.store, { patienceMs: 1000 });
  await front.inject({ match: 'SELECT 1', kind: 'freeze' });
  await expect(engine.query(sql`SELECT 1`)).rejects.toMatchObject({ kind: 'unavailable' });
  await front.inject();
  expect(await engine.query(sql`SELECT 2 AS n`)).toEqual([{ n: 2 }]);
});

test('a staging table over max_table_size_to_drop is dropped, and a drop that fails is reported', async () => {
  const { workspace, tables } = await openWorkspace(front.store);
  const warnings: string[] = [];
  const reporter = { ...workspace.reporter, warn: (text: string) => void warnings.push(text) };
  const { engine, site } = workspace;
  const limited: Engine = Object.assign(Object.create(engine), {
    execute: (statement: Sql, settings = {}) => engine.execute(statement, { max_table_size_to_drop: 1, ...settings }),
  });
  const table = await workspace.stage('big', sql`SELECT number FROM numbers(1000)`);
  await expect(dropTable({ engine: limited, site }, table)).rejects.toThrow('max_table_size_to_drop');
  await discard({ engine: limited, site, reporter }, table);
  expect({ warnings, tables: await tables() }).toEqual({ warnings: [], tables: [] });

  const stuck = await workspace.stage('stuck', sql`SELECT 1 AS one`);
  await front.inject({ match: '^DROP TABLE', kind: 'error-after-200' });
  await discard({ engine, site, reporter }, stuck);
  expect(warnings).toEqual([expect.stringMatching(/_stuck` was left on the server.*an injected fault/)]);
});
