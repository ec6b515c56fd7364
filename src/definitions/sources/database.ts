import type { ConnectionKindName } from '../connection-kinds.js';
import { maskQuery } from './query.js';
import type { SourceBase, SourceKind } from './source-kind.js';

/** A table or view in Postgres or MySQL. Its connection says which of the two. */
export interface DatabaseTableSource extends SourceBase {
  readonly kind: 'database table';
  readonly table: string;
}

/** A SELECT that Postgres or MySQL runs. */
export interface DatabaseQuerySource extends SourceBase {
  readonly kind: 'database query';
  readonly query: string;
}

export function isDatabase(connection: ConnectionKindName | undefined): connection is 'postgres' | 'mysql' {
  return connection === 'postgres' || connection === 'mysql';
}

export const databaseTable: SourceKind<DatabaseTableSource> = {
  yaml: {
    key: 'table',
    description: 'With a connection, a table or view in Postgres or MySQL: schema.table.',
    accepts: (_, connection) => isDatabase(connection),
    resolve: (table, options) => ({ kind: 'database table', table, ...options }),
  },
  storage: { mode: 'copied' },
  describe: ({ table, connection }) => ({
    summary: `table ${table} in ${connection}`,
    location: table,
    label: `${connection}: ${table}`,
    labelIsUnique: true,
    settings: { table },
  }),
  mask: (source) => source,
};

export const databaseQuery: SourceKind<DatabaseQuerySource> = {
  yaml: {
    key: 'query',
    description: 'With a connection, a SELECT in the dialect of that database.',
    accepts: (_, connection) => isDatabase(connection),
    resolve: (query, options) => ({ kind: 'database query', query, ...options }),
  },
  storage: { mode: 'copied' },
  describe: ({ query, connection }) => ({
    summary: `query in ${connection}: ${query}`,
    location: query,
    label: `${connection}: SQL query`,
    labelIsUnique: false,
    settings: { query },
  }),
  mask: (source) => ({ ...source, query: maskQuery(source.query) }),
};
