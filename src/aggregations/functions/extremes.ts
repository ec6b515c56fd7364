import { type Sql, sql } from '../../sql/sql.js';
import { isDocument, isFloat, isScalar } from '../../values/value-type.js';
import type { FunctionDescriptor } from '../aggregation-function.js';

/** Inverts all but the sign bit of a negative float, so that the bits sort as the floats do. Doing it twice undoes it. */
function flipNegative(bits: Sql): Sql {
  return sql`bitXor(${bits}, bitAnd(bitShiftRight(${bits}, 63), 0x7FFFFFFFFFFFFFFF))`;
}

/**
 * A function that picks one of the window's values. ClickHouse's own min and max of floats depend on where in the input
 * a NaN comes. So floats are compared by their bits, among which NaN is always the greatest.
 */
function extreme(aggregate: 'min' | 'max', { byTime }: { readonly byTime: boolean }): FunctionDescriptor {
  return {
    needsColumn: true,
    takes: (column) => isScalar(column) && (byTime || !isDocument(column)),
    resultType: (column) => column,
    emptyValue: null,
    rounds: false,
    reads: byTime ? 'timed values' : 'values',
    sql: ({ values, type }) => {
      const term = isFloat(type) ? (value: Sql): Sql => flipNegative(sql`reinterpretAsInt64(${value})`) : undefined;
      const found = values.fold({ aggregate, term, byTime });
      return sql`if(${values.count()} > 0, ${term ? sql`reinterpretAsFloat64(${flipNegative(found)})` : found}, NULL)`;
    },
  };
}

export const min = extreme('min', { byTime: false });
export const max = extreme('max', { byTime: false });
export const first = extreme('min', { byTime: true });
export const last = extreme('max', { byTime: true });
