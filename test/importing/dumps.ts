import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { FeatureStore } from '../../src/index.js';
import { type Files, put, tempDir } from '../support/repo.js';

// Registries in the form that `feast registry-dump` prints. The tests in test/peers/feast-import/ use real ones.

export const fields = (types: Record<string, string>) =>
  Object.entries(types).map(([name, valueType]) => ({ name, valueType }));

export const entity = (name: string, more: object = {}) => ({ spec: { name, joinKey: `${name}_id`, ...more } });

export const source = (more: object) => ({ name: 'rows', timestampField: 'ts', ...more });

export const file = (uri: string, more: object = {}) => source({ fileOptions: { uri }, ...more });

export const custom = (className: string, settings: object) =>
  source({
    dataSourceClassType: `feast.somewhere.${className}`,
    customOptions: { configuration: Buffer.from(JSON.stringify(settings)).toString('base64') },
  });

export const view = (name: string, more: object = {}) => ({
  spec: {
    name,
    entities: ['user'],
    entityColumns: fields({ user_id: 'INT64' }),
    features: fields({ score: 'DOUBLE' }),
    batchSource: file('rows.csv'),
    online: true,
    ...more,
  },
});

export const reads = (featureViewName: string, names: string[], more: object = {}) => ({
  featureViewName,
  featureColumns: names.map((name) => ({ name, valueType: 'DOUBLE' })),
  ...more,
});

export const service = (name: string, ...features: object[]) => ({ spec: { name, features } });

export const dump = (objects: object) =>
  JSON.stringify({ project: 'shop', entities: [entity('user')], ...objects }, null, 2);

export const feastConfig = (more: object = {}) => stringify({ project: 'shop', registry: 'registry.db', ...more });

/** Imports `path` from a Feast repo of these files, and checks that the result validates. */
export async function importFiles(files: Files, path = 'dump.json', options: object = {}) {
  const root = tempDir();
  put(join(root, 'feast'), { 'feature_store.yaml': feastConfig(), 'rows.csv': 'user_id,ts,score\n', ...files });
  const dir = join(root, 'new');
  const imported = await FeatureStore.importFeast({ path: join(root, 'feast', path), outputDir: dir, ...options });
  await (await FeatureStore.open(dir)).validate();
  const texts = imported.files.map((name) => readFileSync(join(dir, name), 'utf8'));
  const messages = (kind: string) =>
    imported.notes.flatMap((note) => (note.kind === kind ? note.message : [])).join('\n');
  return {
    ...imported,
    text: texts.join('\n'),
    yaml: Object.assign({}, ...texts.map((text) => parse(text))),
    todo: messages('todo'),
    differs: messages('differs'),
  };
}

export const importDump = (objects: object, files: Files = {}) => importFiles({ 'dump.json': dump(objects), ...files });
