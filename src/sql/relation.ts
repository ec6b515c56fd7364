import { digest } from '../shared/digest.js';
import { UNSTORABLE_NAMES } from '../shared/engine-names.js';
import { HindcastError } from '../shared/errors.js';
import { identifier, list, type Sql, sql } from './sql.js';

/** The prefix of Hindcast's own columns. Names that users declare may not start with it. */
export const RESERVED_PREFIX = '_hc_';

/** The position of an entity row in the caller's input: unique and increasing, but not always consecutive. */
export const ROW = sql`_hc_row`;

export interface Column {
  /** The name that the caller sees. */
  readonly name: string;
  /** The name in SQL. It differs when `name` is unsafe in SQL or clashes with another, and with full feature names. */
  readonly stored: string;
  /** The name of its value type, if it has one. ClickHouse's own type does not tell text from bytes or JSON. */
  readonly type?: string;
}

/** A result with one row per entity row, unordered. `from` is a table or subquery that has `ROW` and all `columns`. */
export interface Relation {
  readonly from: Sql;
  readonly columns: readonly Column[];
}

/**
 * The name in SQL of a caller's column. An unsafe name is replaced by a hash, because quoting is not enough: for example,
 * ClickHouse reads a dot as a subcolumn even inside quotes.
 */
export function storedName(name: string): string {
  const plain =
    /^[\w\u00c0-\uffff]{1,128}$/.test(name) && !name.startsWith(RESERVED_PREFIX) && !UNSTORABLE_NAMES.includes(name);
  return plain ? name : `${RESERVED_PREFIX}column_${digest(name).slice(0, 12)}`;
}

/**
 * Selects a relation's rows in the order of the caller's input, under the caller's column names, without the columns
 * in `exclude`. With `batchRows`, ClickHouse merges sorted parts that many rows at a time. This is faster than merging
 * row by row, but holds a whole batch in memory.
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
