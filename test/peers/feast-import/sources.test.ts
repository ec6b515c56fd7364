import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { runProgram } from '../../support/cache.js';
import { jsonLines, ROOT, run, succeed } from '../../support/cli.js';
import { lines, put } from '../../support/repo.js';
import { lacks, PASSWORD, startPostgres } from '../databases/servers.js';
import { answers, appliedRepo, dumpOf, feastRepo, fixture, folder, imported, python } from './both.js';

const rows = ['2025-03-01', '2025-03-03', '2025-03-05'].flatMap((event_timestamp) =>
  [1, 2].map((user_id) => ({ user_id, event_timestamp })),
);

const SCORES = [0.5, 2.5, 0.5, 2.5, 1.5, null];

// Feast's own values are not read here, since its DuckDB would download an extension to read a Delta table.
test('a Delta table, from the dump of a SQL registry', async () => {
  const theirs = await appliedRepo('stored.py', {
    registry: { registry_type: 'sql', path: 'sqlite:///registry.sqlite' },
  });
  for (const path of [theirs, join(theirs, 'registry.sqlite')]) {
    const refused = await run(folder(), ['import', 'feast', path]);
    expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining('feast registry-dump > registry.json')]);
  }
  const { dir, files } = await imported(await dumpOf(theirs));
  // The docs give this script for a registry that Feast fails to dump.
  const script = /^python -c "(.*)" > saved\.db$/m.exec(readFileSync(join(ROOT, 'docs/from-feast.md'), 'utf8'))![1]!;
  put(theirs, { 'registry.db': execFileSync(python, ['-c', script], { cwd: theirs, stdio: 'pipe' }) });
  expect((await imported(join(theirs, 'registry.db'))).files).toEqual(files);
  put(dir, { 'rows.jsonl': lines(...rows.map((row) => JSON.stringify(row))) });
  await succeed(dir, 'apply');
  const { stdout } = await succeed(dir, 'get-historical --features scores:score --entities rows.jsonl');
  expect(jsonLines(stdout).map(({ score }) => score)).toEqual(SCORES);
});

test.skipIf(lacks('initdb'))('a Postgres table', async () => {
  const server = await startPostgres();
  onTestFinished(() => server.remove());
  await server.admin(`CREATE SCHEMA ml; CREATE TABLE ml.scores (user_id bigint, ts timestamptz, score float8);
    INSERT INTO ml.scores VALUES (1, '2025-03-01Z', 0.5), (1, '2025-03-04Z', 1.5), (2, '2025-03-01Z', 2.5);
    ALTER DATABASE shop SET DateStyle = ISO; ALTER DATABASE shop SET timezone = UTC`);
  const login = { user: 'admin', password: PASSWORD, sslmode: 'disable' };
  const place = { host: '127.0.0.1', port: server.port, database: 'shop', db_schema: 'ml' };
  const theirs = await appliedRepo('stored.py', { offline_store: { type: 'postgres', ...place, ...login } });
  const { dir, files, report } = await imported(theirs);
  expect(JSON.stringify([files, report])).not.toContain(PASSWORD);
  expect(report).toContain(`postgres://127.0.0.1:${server.port}/shop`);
  process.env.POSTGRES_URL = server.url();
  const features = ['scores:score'];
  const online = { features, rows: [{ user_id: 1 }, { user_id: 2 }], online: true };
  const { feast, hindcast } = await answers(theirs, dir, { history: { features, rows }, online });
  expect(feast.history.score).toEqual(SCORES.map((score) => score && String(score)));
  expect(hindcast).toEqual(feast);
});

test('streams, lakes and warehouses, in a registry with two projects', async () => {
  const registry = join(folder(), 'registry.db');
  const [theirs, other] = [feastRepo({ registry }), feastRepo({ registry, project: 'other' })];
  await runProgram(theirs, python, fixture('other_sources.py'), theirs, other);
  const payments = ['1,2025-03-01T08:00:00Z,1', '1,2025-03-01T09:00:00Z,2', '1,2025-03-01T10:00:00Z,4'];
  put(theirs, { 'payments.csv': lines('user_id,ts,amount', ...payments) });
  expect((await run(folder(), ['import', 'feast', registry])).stderr).toContain('several projects: other, shop');

  const { dir, files, report } = await imported(theirs);
  await expect(dumpOf(theirs)).rejects.toThrow("KeyError: 'userDefinedFunction'");
  expect(JSON.stringify([files, report])).not.toContain('s3cr3t');
  const { tables } = parse(files['tables.yaml']!);
  expect(
    Object.fromEntries(Object.keys(tables).map((name) => [name, tables[name].source ?? tables[name].stream])),
  ).toEqual({
    in_s3: { file: 's3://lake/rows/', connection: 'lake' },
    in_clickhouse: { table: 'sales.rows' },
    in_spark: { delta: 's3a://lake/delta' },
    in_iceberg: { iceberg: 's3://lake/sales/rows' },
    latest: { connection: 'kafka', topic: 'latest' },
    avro: { file: expect.stringMatching(/payments\.csv$/) },
    summed: { file: expect.stringMatching(/payments\.csv$/) },
  });
  for (const said of ['shop.sales.rows in BigQuery', 'not JSON', 'computes its rows with Python', 'BatchFeatureView']) {
    expect(report).toContain(said);
  }
  expect(parse(files['events.yaml']!).events.payments).toMatchObject({ online: 'live', stream: { topic: 'payments' } });

  // The log alone is run, in the embedded store. Nothing here reads the stream.
  const config = 'project: shop\nconnections: { kafka: { kafka: { brokers: "bus.invalid:9092" } } }\n';
  put(dir, { 'feature_store.yaml': config, 'tables.yaml': '' });
  await succeed(dir, 'apply');
  await succeed(dir, ['write', '--table', 'payments', '--input', join(theirs, 'payments.csv')]);
  const at = '2025-03-01T10:00:00Z';
  put(dir, { 'rows.csv': lines('user_id,event_timestamp', `1,${at}`) });
  for (const command of ['get-historical --entities rows.csv', `get-online --key user_id=1 --at ${at}`]) {
    const { stdout } = await succeed(dir, `${command} --service fraud`);
    expect(jsonLines(stdout)).toMatchObject([{ sum_amount_3600s: 2, usual: 1.5 }]);
  }
});
