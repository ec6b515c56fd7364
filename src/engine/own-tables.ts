import { databaseOf, type Site } from '../compiler/site.js';
import type { TableSpec } from '../compiler/tables/ddl.js';
import { identifier, literal, type Sql, sql } from '../sql/sql.js';
import { asText, type Row } from '../values/value.js';
import { isEngineError, type Settings } from './engine.js';
import { createDatabase, createTable, type Store } from './tables.js';

/** A table in the project's database. */
export function ownTable(site: Site, name: string): Sql {
  return identifier(databaseOf(site), name);
}

export async function createOwnTable(store: Store, name: string, spec: TableSpec): Promise<void> {
  await createDatabase(store);
  await createTable(store, ownTable(store.site, name), spec);
}

/** Queries one of Hindcast's own tables. If the table does not exist yet, the result is empty. */
export async function queryIfExists({ engine }: Store, select: Sql, settings?: Settings): Promise<Row[]> {
  try {
    return await engine.query(select, settings);
  } catch (error) {
    if (isEngineError(error, 'UNKNOWN_DATABASE', 'UNKNOWN_TABLE')) return [];
    throw error;
  }
}

/** The UUID of each table in the project's database, by name. It follows the rows through an exchange or a rename. */
export async function tableIds({ engine, site }: Store): Promise<Map<string, string>> {
  const rows = await engine.query(
    sql`SELECT name, toString(uuid) AS id FROM system.tables WHERE database = ${literal(databaseOf(site))}`,
  );
  return new Map(rows.map((row) => [asText(row.name), asText(row.id)]));
}
