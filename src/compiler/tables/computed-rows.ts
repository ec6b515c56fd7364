import { type ComputedField, computedFields, fieldsBehind, rowFields } from '../../definitions/computed-fields.js';
import type { View } from '../../definitions/model.js';
import { quote } from '../../shared/wording.js';
import { subquery } from '../../sql/relation.js';
import { allOf, identifier, list, literal, type Sql, sql } from '../../sql/sql.js';
import { withExpressions } from '../expressions/derived.js';
import { prepareExpression, scalarOf } from '../expressions/expression.js';
import { givenColumns, type ViewColumn, viewColumns } from './columns.js';

// A source's `where` and the `sql` columns, as SQL. Every way in which rows arrive goes through this file. Each `from`
// here has the `givenColumns` under their stored names, and its other columns are passed on.

const PASSES = sql`_hc_passes`;

/** Adds each time under its declared name, by which expressions know it. */
export function withNamedTimes(view: View, from: Sql): Sql {
  const readable = rowFields(view);
  const named = viewColumns(view)
    .filter(({ field, stored }) => stored !== field.name && readable.includes(field))
    .map(({ field, stored }) => sql`${identifier(stored)} AS ${identifier(field.name)}`);
  return named.length > 0 ? subquery(sql`SELECT *, ${list(named)} FROM ${from}`) : from;
}

function withFields(view: View, from: Sql, fields: readonly ComputedField[]): Sql {
  return withExpressions(from, fields, rowFields(view), `${view.name}: the computed column`);
}

/** Adds the computed columns. The result can follow `FROM`. */
export function withComputed(view: View, from: Sql): Sql {
  return withFields(view, withNamedTimes(view, from), computedFields(view));
}

/** Whether a row passes the source's `where`. A null does not. */
export function passesSourceWhere(view: View, where: string): Sql {
  return sql`ifNull(${scalarOf(prepareExpression(where, rowFields(view)))} != 0, false)`;
}

/** Says that a row which passes the `where` has no value in a key or a time. */
export function emptyAfterWhere({ field }: ViewColumn): string {
  const name = /^[a-z_]\w*$/i.test(field.name) ? field.name : identifier(field.name).text;
  return `a row that passes the source's "where" has nothing in the column ${quote(field.column)}. Fill it in, or add "AND ${name} IS NOT NULL".`;
}

/**
 * The rows that pass the source's `where`, with their computed columns. A column that the `where` does not read is
 * computed only for those rows, so that it cannot fail on the others. If `guarded`, a passing row with an empty key or
 * time fails the statement. The result can follow `FROM`.
 */
export function keptRows(view: View, from: Sql, guarded = false): Sql {
  const { where } = view.source;
  if (where === undefined) return withComputed(view, from);
  const read = fieldsBehind(view, [], [where]);
  const early = computedFields(view).filter((field) => read.includes(field));
  const late = computedFields(view).filter((field) => !read.includes(field));
  // ClickHouse may reorder conditions, so each guard repeats the one that it depends on.
  const guards = givenColumns(view)
    .filter(({ required }) => guarded && required)
    .map((column) => {
      const message = literal(`${view.name}: ${emptyAfterWhere(column)}`);
      return sql`throwIf(${PASSES} AND ${identifier(column.stored)} IS NULL, ${message}) = 0`;
    });
  const passing = sql`WITH ${passesSourceWhere(view, where)} AS ${PASSES}
SELECT * FROM ${withFields(view, withNamedTimes(view, from), early)}
WHERE ${allOf([PASSES, ...guards])}`;
  return withFields(view, subquery(passing), late);
}

/** Aliases each value by its position, since a name may belong to another column of the table that is read. */
export function byPosition(values: readonly Sql[]): Sql {
  return list(values.map((value, index) => sql`${value} AS _hc_${index}`));
}

/**
 * Computes the `sql` columns anew in a query of `byPosition` values, which stand for the columns in `names`. The result
 * has the same columns in the same order.
 */
export function recomputed(view: View, select: Sql, names: readonly Sql[], more: readonly Sql[] = []): Sql {
  const computed = computedFields(view).map(({ name }) => identifier(name).text);
  const given = names.flatMap((name, index) => (computed.includes(name.text) ? [] : [sql`_hc_${index} AS ${name}`]));
  const named = subquery(sql`SELECT ${list([...given, ...more])} FROM ${subquery(select)}`);
  return sql`SELECT ${list(names)} FROM ${withComputed(view, named)}`;
}
