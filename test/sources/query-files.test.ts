import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { FeatureStore } from '../../src/index.js';
import { fileCalls } from '../../src/sql/file-calls.js';
import { jsonLines, succeed } from '../support/cli.js';
import { definitions, hour, shorthand, TABLE } from '../support/owned.js';
import { lines, put, tempDir } from '../support/repo.js';
import { startServer } from '../support/serving.js';

const ROWS = lines('id,ts,v', 'a,2025-03-01 09:00:00,1');
const STRUCTURE = "CSVWithNames, 'id String, ts DateTime, v Int32'";
const reading = (query: string) => ({ ...TABLE, source: { query } });

test('only real calls of file() are found', () => {
  const query = `SELECT 'file(1)', t.file(2), profile(3), extract(year FROM '2020-01-01') /* file(4) */ -- file(5)
FROM file (concat('a,', ')'), CSV) JOIN 'b.csv' JOIN file(['c', 'd']) JOIN 'https://e/f.csv'`;
  const paths = fileCalls(query).map(({ start, end }) => query.slice(start, end));
  expect(paths).toEqual(["concat('a,', ')')", "'b.csv'", "['c', 'd']"]);
});

test("a source's relative paths start from the repo, and a pattern must match a file", async () => {
  const dir = join(tempDir(), 'odd {name}*');
  const tables = {
    glob: reading(`SELECT * FROM file('raw/*.csv', ${STRUCTURE})`),
    upward: reading(`SELECT * FROM file(concat('../', 'up.csv'), ${STRUCTURE})`),
    bare: reading("SELECT * FROM './raw/f.csv'"),
    computed: reading(`WITH 'raw/f.csv' AS path SELECT * FROM file(path, ${STRUCTURE})`),
  };
  put(dir, { 'feature_store.yaml': 'project: p\n', 'raw/f.csv': ROWS, '../up.csv': ROWS, ...definitions({ tables }) });
  const folder = process.cwd();
  const store = await FeatureStore.open(dir, { reporter: { info() {}, warn() {}, progress() {} } });
  onTestFinished(() => store.close());
  await store.apply();
  const { offline } = shorthand(store);
  for (const name of Object.keys(tables)) expect(await offline(name, ['a']), name).toEqual([{ v: 1 }]);
  expect(process.cwd()).toBe(folder);
  const entitiesQuery = `SELECT id, ts AS event_timestamp FROM file('none/*.csv', ${STRUCTURE})`;
  await expect(store.getHistorical({ features: ['glob:v'], entitiesQuery }).toArray()).rejects.toThrow(
    'the entities query reads "none/*.csv", which matches no file',
  );
  rmSync(join(dir, 'raw/f.csv'));
  await expect(offline('glob', ['a'])).rejects.toThrow('the query of glob reads "raw/*.csv", which matches no file');
});

test("through a server in another folder, an entities query's paths start from the command's folder", async () => {
  const top = tempDir();
  put(join(top, 'repo'), {
    'feature_store.yaml': 'project: p\n',
    'raw/f.csv': ROWS,
    '../work/l.csv': lines('id,event_timestamp', `a,${hour(10)}`),
    ...definitions({ tables: { t: reading(`SELECT * FROM file('raw/*.csv', ${STRUCTURE})`) } }),
  });
  await succeed(top, '--repo repo apply');
  await startServer(top, ['--repo', 'repo']);
  const flags = ['--repo', '../repo', '--features', 't:v', '--entities-query', "SELECT * FROM file('*.csv')"];
  const { stdout } = await succeed(join(top, 'work'), ['get-historical', ...flags]);
  expect(jsonLines(stdout)).toMatchObject([{ id: 'a', v: 1 }]);
});
