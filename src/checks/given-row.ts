import { HindcastError } from '../shared/errors.js';
import { quote, suggest } from '../shared/wording.js';
import { identifier, type Sql, sql } from '../sql/sql.js';
import { coerce } from '../values/coerce.js';
import { nullableType, valueLiteral } from '../values/sql-types.js';
import type { Row } from '../values/value.js';
import { isScalar, type Typed } from '../values/value-type.js';

/** On the command line, an array is written as JSON. */
function parseArray(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Converts the values of `flag NAME=VALUE` to the types of the columns that they name. */
export function typedRow(given: Row, columns: readonly Typed[], flag: string): Row {
  const entries = Object.entries(given).map(([name, text]) => {
    const { type } = columns.find((column) => column.name === name) ?? {};
    if (!type) {
      const known = columns.map((column) => column.name);
      throw new HindcastError(`${flag} ${name}: the selection takes no such column. ${suggest(name, known)}`);
    }
    const value = coerce(typeof text === 'string' && !isScalar(type) ? parseArray(text) : text, type);
    if (value === undefined) throw new HindcastError(`${flag} ${name}: ${quote(String(text))} is not a valid ${type}.`);
    return [name, value];
  });
  return Object.fromEntries(entries);
}

/** A SQL constant for each of `columns` that `row` has, aliased to the column's name. */
export function constantColumns(columns: readonly Typed[], row: Row): Sql[] {
  return columns
    .filter(({ name }) => Object.hasOwn(row, name))
    .map(
      ({ name, type }) =>
        sql`CAST(${valueLiteral(row[name] ?? null, type)} AS ${nullableType(type)}) AS ${identifier(name)}`,
    );
}
