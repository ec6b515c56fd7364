import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openRepo } from '../support/repo.js';
import { configOf } from './databases/repo.js';
import { lacks, startPostgres } from './databases/servers.js';
import { pythonTables, writersRows } from './lake/writers.js';

test('definitions inferred from Delta and Iceberg tables give the rows that their writers read', async () => {
  const tables = await pythonTables();
  const { store, put } = await openRepo({});
  const entities = Array.from({ length: 40 }, (_, id) => ({ id, event_timestamp: '2025-03-02' }));
  for (const name of ['delta_merged', 'iceberg_merged']) {
    put({ [`${name}.yaml`]: (await store.infer({ source: join(tables, name), timestamp: 'ts' })).yaml });
    await store.apply();
    const rows = await store.getHistorical({ features: [`${name}:v`], entities }).toArray();
    const values = (some: Record<string, unknown>[]) => some.flatMap(({ id, v }) => (v === null ? [] : `${id} ${v}`));
    expect(values(rows)).toEqual(values(writersRows(tables, name)));
  }
});

test.skipIf(lacks('initdb'))('a Postgres table gives its types and its key, and takes where and sql', async () => {
  const server = await startPostgres();
  onTestFinished(() => server.remove());
  await server.admin(`CREATE TABLE people (code text PRIMARY KEY, "Full Name" text, age int);
    INSERT INTO people VALUES ('007', 'Ann', 40), ('008', 'Bo', 9); GRANT SELECT ON people TO reader`);
  const { store, put } = await openRepo(configOf({ db: server.url() }));
  const { yaml } = await store.infer({ connection: 'db', table: 'public.people' });
  const filtered = yaml.replace('connection: db', 'connection: db\n      where: age > 17');
  put({ 'd.yaml': `${filtered}      months: { type: int32, sql: age * 12 }\n` });
  await store.apply();
  const entities = [{ code: '007' }, { code: '008' }];
  expect(await store.getHistorical({ features: ['people:*'], entities }).toArray()).toEqual([
    { code: '007', full_name: 'Ann', age: 40, months: 480 },
    { code: '008', full_name: null, age: null, months: null },
  ]);
});
