import { digest } from '../shared/digest.js';
import { UNSTORABLE_NAMES } from '../shared/engine-names.js';
import { HindcastError } from '../shared/errors.js';
import { identifier, list, type Sql, sql } from './sql.js';

/** Hindcast's own columns start with this, and users' declared names cannot. */
export const RESERVED_PREFIX = '_hc_';

/** The position of an entity row in the caller's input: unique and rising, not always consecutive. */
export const ROW = sql`_hc_row`;

export interface Column {
  /** The name that the caller sees. */
  readonly name: string;
  /** The name in SQL. It differs for odd or clashing names, and under full feature names. */
  readonly stored: string;
}

/** One row per entity row, in no order. `from` can follow `FROM`, and holds `ROW` and every column. */
export interface Relation {
  readonly from: Sql;
  readonly columns: readonly Column[];
}

/** The name in SQL of a caller's column. ClickHouse reads a dot as a subcolumn even inside quotes. */
export function storedName(name: string): string {
  const plain =
    /^[\w\u00c0-\uffff]{1,128}$/.test(name) && !name.startsWith(RESERVED_PREFIX) && !UNSTORABLE_NAMES.includes(name);
  return plain ? name : `${RESERVED_PREFIX}column_${digest(name).slice(0, 12)}`;
}

/**
 * The caller's view of a relation: their names, less those excluded, in their order. With `batchRows`, sorted parts are
 * merged that many rows at a time, which is quicker than row by row and holds a batch in memory.
 */
export function inInputOrder({ from, columns }: Relation, exclude: readonly string[] = [], batchRows?: number): Sql {
  const shown = columns.filter(({ name }) => !exclude.includes(name));
  if (shown.length === 0)
    throw new HindcastError('the service\'s "exclude" leaves no column to return. Remove a name from it.');
  const selected = shown.map(({ name, stored }) => sql`_hc_result.${identifier(stored)} AS ${identifier(name)}`);
  const batch = batchRows === undefined ? sql`` : sql`intDiv(_hc_result.${ROW}, ${batchRows}), `;
  return sql`SELECT
  ${list(selected, ',\n')}
FROM ${from} AS _hc_result
ORDER BY ${batch}_hc_result.${ROW}`;
}

/** A query in parentheses, to follow `FROM` or `IN`. */
export function subquery(select: Sql): Sql {
  return sql`(
  ${select}
)`;
}
