import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { storedName } from '../sql/relation.js';
import { identifier, literal, sql } from '../sql/sql.js';
import { coerce } from '../values/coerce.js';
import { plainType } from '../values/sql-types.js';
import { isList, type Value } from '../values/value.js';
import { itemType } from '../values/value-type.js';
import { Rejection, type Rule } from './rule.js';
import type { SqlProgram } from './sql-program.js';
import type { ReadColumn } from './steps.js';
import { denseSql, numberOf, numberSql, type SqlValue } from './vector.js';

// How an input or feature enters a pipeline. An array becomes a dense vector, with NaN for a null item.

function lengthRule({ name, size }: ReadColumn): Rule {
  const complaint = `and it was ${size} when fitted. A vector's size is fixed: pad or cut the array with a derived feature.`;
  return { action: 'error', title: 'the pipeline', input: `length(${name})`, complaint };
}

export function readColumn(column: ReadColumn, given: unknown): Value | Rejection {
  const { name, type, size } = column;
  if (given === undefined) {
    throw new HindcastError(`the row has no ${quote(name)}, which the pipeline reads. For no value, pass null.`);
  }
  const value = coerce(given ?? column.default, type);
  if (value === undefined)
    throw new HindcastError(`${quote(name)} must be ${type}, and ${quote(String(given))} is not.`);
  if (!isList(value)) return value;
  if (value.length !== size) return new Rejection(lengthRule(column), value.length);
  return value.map((item) => numberOf(item, itemType(type)));
}

/** `readColumn` in SQL. It applies no default, because the lookup has already done so. */
export function readColumnSql(program: SqlProgram, column: ReadColumn): SqlValue {
  const value = program.let(identifier(storedName(column.name)));
  if (column.size === undefined) return value;
  const missing = sql`${value} IS NULL`;
  const items = program.let(sql`variantElement(${value}, ${literal(plainType(column.type).text)})`);
  program.guard(
    lengthRule(column),
    sql`NOT (${missing}) AND length(${items}) != ${column.size}`,
    sql`length(${items})`,
  );
  const dense = sql`arrayResize(arrayMap(item -> ${numberSql(sql`item`)}, ${items}), ${column.size}, nan)`;
  return denseSql(program.let(dense), column.size, missing);
}
