import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { SOURCE_FILES } from './source-files.js';

/** Each layer imports only from those before it. */
const LAYERS = [
  'shared',
  'sql',
  'values',
  'aggregations',
  'pipeline',
  'definitions',
  'compiler',
  'engine',
  'files',
  'registry',
  'sources',
  'inference',
  'importing',
  'retrieval',
  'stores',
  'live',
  'serving',
  'ingest',
  'deploy',
  'training',
  'checks',
  'catalog',
  'server',
  'feature-store',
  'index',
  'cli',
  'bridge',
];

const layerOf = (file: string) => LAYERS.indexOf(file.split('/')[0]!.replace(/\.[jt]s$/, ''));

const sources = SOURCE_FILES.map(({ file, text }) => {
  return { file, imports: [...text.matchAll(/(?:from |import\()'([^']+)'/g)].map((match) => match[1]!) };
});

test('every source file is in a known layer', () => {
  expect(sources.filter(({ file }) => layerOf(file) < 0).map(({ file }) => file)).toEqual([]);
});

test('imports point one way', () => {
  const upward = sources.flatMap(({ file, imports }) =>
    imports
      .filter((path) => path.startsWith('.') && layerOf(join(dirname(file), path)) > layerOf(file))
      .map((path) => `${file} imports ${path}`),
  );
  expect(upward).toEqual([]);
});

test('only the engine layer touches a ClickHouse driver', () => {
  const users = sources.filter(({ imports }) => imports.some((path) => /^(chdb|@clickhouse\/)/.test(path)));
  expect(users.length).toBeGreaterThan(0);
  expect(users.map(({ file }) => file).filter((file) => !file.startsWith('engine/'))).toEqual([]);
});
