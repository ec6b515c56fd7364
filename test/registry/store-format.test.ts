import { expect, test } from 'vitest';
import { openProject } from '../../src/engine/open-project.js';
import { ownTable } from '../../src/engine/own-tables.js';
import { REGISTRY, readCommitted, saveApplied } from '../../src/registry/registry.js';
import { defaultReporter } from '../../src/shared/reporter.js';
import { sql } from '../../src/sql/sql.js';
import { openRepo } from '../support/repo.js';

const definitions = (type: string) => `entities: { thing: { keys: { id: string } } }
tables: { t: { entities: [thing], timestamp: ts, features: { v: int64, w: "${type}" } } }
events: { e: { entities: [thing], timestamp: ts, aggregations: { n: { function: count, window: all } } } }
`;

test('the registry has format 2 only while the model uses something new, and unknown names are refused', async () => {
  const { dir, store, put } = await openRepo({ 'd.yaml': definitions('int64') });
  for (const type of ['array<bytes>', 'json', 'string']) {
    put({ 'd.yaml': definitions(type) });
    await store.apply({ allowDataLoss: true });
  }
  await store.close();
  const releases: (() => unknown)[] = [];
  const project = await openProject({ dir, reporter: defaultReporter, onClose: (release) => releases.push(release) });
  try {
    const formats = await project.engine.query(
      sql`SELECT DISTINCT revision, format_version FROM ${ownTable(project.site, REGISTRY)} ORDER BY revision`,
    );
    expect(formats.map((row) => row.format_version)).toEqual([1, 2, 2, 1]);
    const applied = (await readCommitted(project))!;
    const later = { '"int64"': 'type', '"owned"': 'kind of source', '"count"': 'aggregation function' };
    for (const [index, [known, what]] of Object.entries(later).entries()) {
      const model = JSON.parse(JSON.stringify(applied.model).replaceAll(known, '"novel"'));
      await saveApplied(project, { ...applied, revision: 10 + index, model });
      await expect(readCommitted(project)).rejects.toThrow(
        `uses the ${what} "novel", which this Hindcast does not know`,
      );
    }
  } finally {
    for (const release of releases.reverse()) await release();
  }
});
