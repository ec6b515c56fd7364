import { type Files, openRepo } from '../../support/repo.js';

/** A repo with one table, `t`, whose key is `id`. */
export async function openTable(source: string, features = '{ v: int32, p: string }', files: Files = {}) {
  const definitions = `entities: { e: { keys: { id: int32 } } }
tables: { t: { entities: [e], timestamp: ts, features: ${features}, source: { ${source} } } }`;
  const repo = await openRepo({ 'd.yaml': definitions, ...files });
  const entities = Array.from({ length: 40 }, (_, id) => ({ id, event_timestamp: '2025-03-02' }));
  return {
    ...repo,
    /** The rows of the ids below 40 that have a value in any feature. */
    async rows() {
      const rows = await repo.store.getHistorical({ features: ['t:*'], entities }).toArray();
      return rows
        .map(({ event_timestamp: _, ...row }) => row)
        .filter(({ id: _, ...values }) => Object.values(values).some((value) => value !== null));
    },
  };
}
