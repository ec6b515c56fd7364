import { HindcastError } from '../../shared/errors.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import { isFloat, isQuantity, isWideInteger } from '../../values/value-type.js';
import type { FunctionDescriptor, Operand } from '../aggregation-function.js';
import { fromSummary } from '../summaries/summary.js';
import { floatTotal, integerTotal } from '../summaries/totals.js';

/** What the functions that do arithmetic have in common. They count a bool as 0 or 1. */
export const ARITHMETIC: Omit<FunctionDescriptor, 'sql' | 'live'> = {
  needsColumn: true,
  takes: isQuantity,
  resultType: () => 'float64',
  emptyValue: null,
  rounds: true,
  reads: 'values',
};

/** Integers are added in a wider type than their own, so that the total cannot wrap around. */
function total({ values, type }: Operand): Sql {
  if (isFloat(type)) return values.fold({ aggregate: 'sum', rounds: true });
  const term = (value: Sql): Sql => (isWideInteger(type) ? sql`toInt128(${value})` : sql`toInt64(${value})`);
  return values.fold({ aggregate: 'sum', term });
}

const overflowOf = (name: string): string => `the sum ${name} does not fit int64. Declare its column as float64.`;

export const sum: FunctionDescriptor = {
  ...ARITHMETIC,
  resultType: (column) => (isFloat(column) ? 'float64' : 'int64'),
  sql: (operand) => {
    const exact = total(operand);
    const overflow = literal(overflowOf(operand.name));
    const checked = isWideInteger(operand.type)
      ? sql`toInt64(${exact}) + throwIf(toInt64(${exact}) != ${exact}, ${overflow})`
      : exact;
    return sql`if(${operand.values.count()} > 0, ${checked}, NULL)`;
  },
  live: ({ type, name }) => {
    if (isFloat(type)) return fromSummary(floatTotal, Number);
    return fromSummary(integerTotal, (stored) => {
      const exact = BigInt(stored);
      if (BigInt.asIntN(64, exact) !== exact) throw new HindcastError(overflowOf(name));
      return exact;
    });
  },
};

export const avg: FunctionDescriptor = {
  ...ARITHMETIC,
  sql: (operand) => sql`toFloat64(${total(operand)}) / nullIf(${operand.values.count()}, 0)`,
  live: ({ type }) => fromSummary(isFloat(type) ? floatTotal : integerTotal, (stored, count) => Number(stored) / count),
};
