import { present } from '../../shared/errors.js';
import { type Sql, sql } from '../../sql/sql.js';
import { isFloat } from '../../values/value-type.js';
import type { FunctionDescriptor, Operand } from '../aggregation-function.js';
import { ARITHMETIC } from './sums.js';

/**
 * The point at the fraction `t` from `low` to `high`, by the same steps as NumPy, so that the bits agree. Where the
 * difference is not finite, NumPy gives NaN even for the median of 1, 2 and infinity. A weighted mean gives the limit.
 */
function interpolate(low: Sql, high: Sql, t: Sql): Sql {
  const gap = sql`(${high} - ${low})`;
  return sql`multiIf(
  ${t} = 0, ${low},
  NOT isFinite(${gap}), ${low} * (1 - ${t}) + ${high} * ${t},
  ${t} < 0.5, ${low} + ${gap} * ${t},
  ${high} - ${gap} * (1 - ${t})
)`;
}

/** NumPy's default quantile: the sorted values at the index `(count - 1) * q`, interpolated. Any NaN makes it NaN. */
function quantileAt({ values, type }: Operand, q: number): Sql {
  const fraction = sql`toFloat64(${q})`;
  const place = (count: Sql): Sql => sql`(${count} - 1) * ${fraction}`;
  const index = (count: Sql): Sql => sql`floor(${place(count)})`;
  const count = values.count();
  const found = interpolate(...values.sortedPair(index), sql`(${place(count)} - ${index(count)})`);
  return sql`if(${count} > 0, ${isFloat(type) ? sql`if(${values.countNaN()} > 0, nan, ${found})` : found}, NULL)`;
}

export const median: FunctionDescriptor = { ...ARITHMETIC, sql: (operand) => quantileAt(operand, 0.5) };

export const quantile: FunctionDescriptor = {
  ...ARITHMETIC,
  parameter: 'q',
  sql: (operand) => quantileAt(operand, present(operand.q, 'q')),
};
