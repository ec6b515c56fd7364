import { stringify } from 'yaml';
import { definitions, shorthand } from '../../support/owned.js';
import { openRepo } from '../../support/repo.js';
import type { ServerStore } from '../../support/test-store.js';

/** A `feature_store.yaml` with a connection for each URL. */
export function configOf(urls: Record<string, string>, store?: ServerStore) {
  const connections = Object.entries(urls).map(([name, url]) => [name, { [url.split(':')[0]!]: url }]);
  return { 'feature_store.yaml': stringify({ project: 'p', store, connections: Object.fromEntries(connections) }) };
}

/** A table with no timestamp, keyed by `id`, that is read through the connection `db` unless `source` names another. */
export const tableOf = (source: object, features: object) => ({
  entities: ['thing'],
  source: { connection: 'db', ...source },
  features,
});

/** Applies definitions whose sources are in the database at a URL, which is the connection `db`. */
export async function openOn(urls: string | Record<string, string>, sections: object, store?: ServerStore) {
  const config = configOf(typeof urls === 'string' ? { db: urls } : urls, store);
  const repo = await openRepo({ ...config, ...definitions(sections) });
  const short = shorthand(repo.store);
  return {
    ...repo,
    ...short,
    /** The values of each feature of a table, for these keys. */
    async columns(table: string, ids: string[]) {
      const rows = await short.offline(table, ids);
      return Object.fromEntries(Object.keys(rows[0]!).map((name) => [name, rows.map((row) => row[name])]));
    },
    /** The message with which a read of the table fails. */
    refusal: (table: string) => short.offline(table, ['a']).then(JSON.stringify, (error: Error) => error.message),
  };
}
