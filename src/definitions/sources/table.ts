import { identifier, type Sql } from '../../sql/sql.js';
import type { SourceBase, SourceKind } from './source-kind.js';

/** A table or view in the project's ClickHouse. */
export interface TableSource extends SourceBase {
  readonly kind: 'table';
  readonly table: string;
}

/** Splits `database.table`. Without a dot, the table is in the connection's current database. */
export function tableNameOf({ table }: TableSource): { database?: string; name: string } {
  const dot = table.indexOf('.');
  return dot < 0 ? { name: table } : { database: table.slice(0, dot), name: table.slice(dot + 1) };
}

function relation(source: TableSource): Sql {
  const { database, name } = tableNameOf(source);
  return database === undefined ? identifier(name) : identifier(database, name);
}

export const table: SourceKind<TableSource> = {
  yaml: {
    key: 'table',
    description: 'A ClickHouse table, read in place: database.table.',
    resolve: (table, options) => ({ kind: 'table', table, ...options }),
  },
  storage: { mode: 'in place', relation },
  describe: ({ table }) => ({
    summary: `table ${table}`,
    location: table,
    label: table,
    labelIsUnique: true,
    settings: { table },
  }),
  mask: (source) => source,
};
