import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { planAsMarkdown } from '../../src/cli/text/plan-text.js';
import { FeatureStore } from '../../src/index.js';
import { commitAll } from '../support/git.js';
import { definitions, TABLE } from '../support/owned.js';
import { put, tempDir } from '../support/repo.js';

const CONFIG = `project: p\ndescription: \${UNSET_WORDS}\nstore:\n  path: \${UNSET_PATH:-kept}\n`;
const fitted = (features: object, input: string) => ({
  tables: { t: { ...TABLE, features } },
  feature_services: { s: { lookups: [{ from: 't' }], pipeline: 'p' } },
  pipelines: { p: { stages: [{ vector_assembler: { inputs: [input], output: 'f' } }] } },
});

test('a plan from a git revision opens no store, needs no variable and runs no query', async () => {
  const root = tempDir();
  const dir = join(root, 'features');
  put(root, { 'shared.yml': 'entities: { linked: { keys: { k: string } } }\n' });
  const empty = commitAll(root);
  put(dir, {
    'feature_store.yaml': CONFIG,
    ...definitions(fitted({ v: 'int32' }, 'v')),
    '.hidden/x.yaml': 'nonsense',
    'nested/feature_store.yaml': 'project: other\n',
    'nested/x.yaml': 'nonsense',
  });
  symlinkSync('../shared.yml', join(dir, 'a link.yaml'));
  const base = commitAll(root);
  const store = await FeatureStore.open(dir);
  expect(await store.plan({ base: 'HEAD' })).toMatchObject({ base, changes: [], breaks: [], conflicts: [] });
  expect((await store.plan({ base: empty })).changes.map(({ action }) => action)).toEqual(Array(5).fill('add'));

  const next = fitted({ w: 'int32' }, 'w');
  put(
    dir,
    definitions({ ...next, tables: { ...next.tables, q: { ...TABLE, source: { query: 'SELECT throwIf(1)' } } } }),
  );
  const plan = await store.plan({ base: 'HEAD' });
  expect(plan.changes).toMatchObject([
    { name: 'q' },
    { name: 't', loses: ['the values of v'] },
    { name: 's' },
    { name: 'p' },
  ]);
  expect(plan.conflicts).toEqual([expect.stringContaining('if s is fitted, its version reads t:v, which is removed')]);
  expect(planAsMarkdown(plan)).toMatch(/\*\*Breaks clients:\*\*.*Requests for features of t can no longer get v/s);

  put(dir, {
    'feature_store.yaml': CONFIG.replace('project: p', 'project: q'),
    ...definitions(fitted({ v: 'int32' }, 'v')),
  });
  expect(await store.plan({ base: 'HEAD' })).toMatchObject({
    changes: [{ kind: 'project', fields: [{ before: 'p', after: 'q' }] }],
    breaks: [expect.stringContaining('another store')],
  });
  expect(existsSync(join(dir, 'kept'))).toBe(false);

  for (const ref of ['nowhere', '--all'])
    await expect(store.plan({ base: ref })).rejects.toThrow('git finds no commit');
  put(dir, { 'bad.yaml': 'tabels: {}\n' });
  commitAll(root);
  put(dir, { 'bad.yaml': '' });
  await expect(store.plan({ base: 'HEAD' })).rejects.toThrow(/in the base, commit \w+: 1 mistake.*bad.yaml:1:1/s);
});
