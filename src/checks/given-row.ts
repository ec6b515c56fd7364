import { HindcastError } from '../shared/errors.js';
import { quote, suggest } from '../shared/wording.js';
import { identifier, type Sql, sql } from '../sql/sql.js';
import { Ambiguity, cellReader } from '../values/cell-reader.js';
import { fromText, isMarkedAsText } from '../values/for-caller.js';
import { nullableType, valueLiteral } from '../values/sql-types.js';
import type { Row } from '../values/value.js';
import type { Typed } from '../values/value-type.js';

/** Converts the values of `flag NAME=VALUE` to the types of the columns that they name. `others` fill in the rest. */
export function typedRow(given: Row, others: Row, columns: readonly Typed[], flag: string): Row {
  const entries = Object.entries({ ...others, ...given }).map(([name, text]) => {
    const { type } = columns.find((column) => column.name === name) ?? {};
    if (!type) {
      const known = columns.map((column) => column.name);
      throw new HindcastError(`${flag} ${name}: the selection takes no such column. ${suggest(name, known)}`);
    }
    const cell = isMarkedAsText(given) ? fromText(text, type) : text;
    const value = cellReader([cell], type, { rounding: 'down' })(cell);
    if (value instanceof Ambiguity)
      throw new HindcastError(`${flag} ${name} is ${quote(String(text))}, ${value.problem}`);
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
