import { type Sql, sql } from '../sql/sql.js';
import { isFloat, type ValueType } from '../values/value-type.js';

// ClickHouse's own min and max of floats depend on where in the input a NaN comes. So floats are compared by their
// bits, among which NaN is always the greatest.

/** Inverts all but the sign bit of a negative float, so that the bits sort as the floats do. Doing it twice undoes it. */
function flipNegative(bits: Sql): Sql {
  return sql`bitXor(${bits}, bitAnd(bitShiftRight(${bits}, 63), 0x7FFFFFFFFFFFFFFF))`;
}

/** A term that sorts as the value should. A float must be a float64. */
export function ordered(value: Sql, type: ValueType): Sql {
  return isFloat(type) ? flipNegative(sql`reinterpretAsInt64(${value})`) : value;
}

/** The reverse of `ordered`. */
export function fromOrdered(term: Sql, type: ValueType): Sql {
  return isFloat(type) ? sql`reinterpretAsFloat64(${flipNegative(term)})` : term;
}
