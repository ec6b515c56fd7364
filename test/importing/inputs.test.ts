import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { type Files, put, tempDir } from '../support/repo.js';
import { dump, feastConfig, importFiles, view } from './dumps.js';

const DUMP = dump({ featureViews: [view('v', { description: 'Zoë' })] });

// Protobuf by hand, so that the importer's table of field numbers is not its own oracle. Values are below 2^14.
const varint = (value: number) => (value < 128 ? [value] : [(value % 128) + 128, value >> 7]);
const number = (field: number, value: number) => [...varint(field * 8), ...varint(value)];
const nested = (field: number, ...parts: number[][]) => [
  ...varint(field * 8 + 2),
  ...varint(parts.flat().length),
  ...parts.flat(),
];
const text = (field: number, value: string) => nested(field, [...Buffer.from(value)]);

function project(name: string) {
  const entity = nested(1, text(1, 'user'), number(2, 4), text(4, 'user_id'), text(9, name));
  const source = nested(
    7,
    nested(2, text(1, 'Score'), text(2, 'score')),
    text(3, 'ts'),
    nested(11, text(2, 'rows.csv')),
  );
  const feature = nested(4, text(1, 'score'), number(2, 5));
  const spec = nested(
    1,
    text(1, `${name}_view`),
    text(2, name),
    text(3, 'user'),
    feature,
    nested(6, number(1, 3600)),
    source,
  );
  return [...nested(1, entity), ...nested(6, spec)];
}

const REGISTRY = Buffer.from([...project('shop'), ...project('bank'), ...text(99, 'later')]);

test("a repo's folder gives its own project, from the binary registry, and lists what else is there", async () => {
  const { yaml, todo } = await importFiles({ 'registry.db': REGISTRY }, '.');
  expect(yaml.tables).toEqual({
    shop_view: {
      entities: ['user'],
      timestamp: 'ts',
      online: false,
      source: { file: '../feast/rows.csv' },
      lookback: '1h',
      features: { score: { type: 'float64', column: 'Score' } },
    },
  });
  expect(todo).toMatch(/Other projects.*: bank\..*\n.*field 99/);
  expect(todo).not.toContain('another project');
});

test("a project that is imported through another project's repo is told whose files it reads", async () => {
  const { tables, todo } = await importFiles({ 'registry.db': REGISTRY }, '.', { project: 'bank' });
  expect([tables, todo]).toEqual([['bank_view'], expect.stringContaining('repo of another project, shop')]);
});

test.each([
  ['a byte-order mark and CRLF', `\ufeff${DUMP.replaceAll('\n', '\r\n')}`],
  ["PowerShell's UTF-16", Buffer.from(`\ufeff${DUMP}`, 'utf16le')],
  ["Feast's warnings before it", `registry.py:12: DeprecationWarning: soon\n  warnings.warn(\n${DUMP}`],
])('a dump with %s', async (_, content) => {
  expect((await importFiles({ 'dump.json': content })).yaml.tables.v.description).toBe('Zoë');
});

const withRegistry = (registry: unknown) => ({ 'feature_store.yaml': feastConfig({ registry }) });

test.each<[Files, string, RegExp]>([
  [{}, 'missing', /does not exist/],
  [{}, '.', /registry\.db does not exist\. Run "feast apply"/],
  [{ 'feature_store.yaml': 'project: p\nprovider: local\n' }, '.', /data\/registry\.db does not exist/],
  [{ 'feature_store.yaml': 'project: p\n' }, '.', /is not a Feast repo/],
  [{ 'feature_store.yaml': 'project: p\npassword: [hunter2\n' }, '.', /feature_store\.yaml:\d is not valid YAML/],
  [withRegistry({ registry_type: 'sql', path: 'postgresql://me:hunter2@db/x' }), '.', /"sql".*feast registry-dump/],
  [withRegistry({ registry_type: 'remote', path: 'registry.invalid:6570' }), '.', /"remote".*feast registry-dump/],
  [withRegistry('s3://bucket/registry.pb'), '.', /s3:\/\/.*feast registry-dump/],
  [{ 'registry.db': 'SQLite format 3\0' }, '.', /SQLite database/],
  [{ 'registry.db': '' }, '.', /is empty/],
  [{ 'registry.db': REGISTRY.subarray(0, -2) }, '.', /is damaged/],
  [{ 'registry.db': REGISTRY, 'feature_store.yaml': '' }, 'registry.db', /several projects: bank, shop/],
  [{ 'registry.db': REGISTRY, 'feature_store.yaml': feastConfig({ project: 'shp' }) }, '.', /Did you mean "shop"/],
  [{ 'd.json': DUMP.slice(0, -9) }, 'd.json', /not valid JSON/],
  [{ 'd.json': '{"token": hunter2}' }, 'd.json', /not valid JSON/],
  [{ 'd.json': '[]' }, 'd.json', /not a dump of a Feast registry/],
  [{ 'd.json': '{"project": "shop"}' }, 'd.json', /holds no definitions/],
  [{ 'd.json': dump({ featureViews: [view('v', { ttl: '1 day' })] }) }, 'd.json', /\/featureViews\/0\/spec\/ttl/],
  [{ 'd.json': Buffer.from(DUMP, 'latin1') }, 'd.json', /Save it as UTF-8/],
])('bad input gets advice, shows no secret, and writes nothing: %#', async (files, path, advice) => {
  const outputDir = tempDir();
  const error = await importFiles(files, path, { outputDir }).catch((thrown) => thrown);
  expect(error).toMatchObject({ name: 'HindcastError', message: expect.stringMatching(advice) });
  expect(error.message).not.toContain('hunter2');
  expect(readdirSync(outputDir)).toEqual([]);
});

test.each(['feature_store.yaml', 'tables.yaml', 'other.yml'])('a folder that has %s is left as it is', async (name) => {
  const outputDir = tempDir();
  put(outputDir, { [name]: 'mine' });
  await expect(importFiles({ 'dump.json': DUMP }, 'dump.json', { outputDir })).rejects.toThrow(
    `${name} already exists`,
  );
  expect([readdirSync(outputDir), readFileSync(join(outputDir, name), 'utf8')]).toEqual([[name], 'mine']);
});
