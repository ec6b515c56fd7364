import { present } from '../../shared/errors.js';
import { type Sql, sql } from '../../sql/sql.js';
import { isFloat, type ValueType } from '../../values/value-type.js';
import type { FunctionDescriptor, Operand } from '../aggregation-function.js';
import { fromSummary, type LiveFunction } from '../summaries/summary.js';
import { tally } from '../summaries/tally.js';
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

/** `interpolate` in JavaScript. */
function interpolated(low: number, high: number, t: number): number {
  const gap = high - low;
  if (t === 0) return low;
  if (!Number.isFinite(gap)) return low * (1 - t) + high * t;
  return t < 0.5 ? low + gap * t : high - gap * (1 - t);
}

/** `quantileAt` in JavaScript. */
function liveQuantile(type: ValueType, q: number): LiveFunction {
  return fromSummary(tally(type), (tallied, count) => {
    const sorted = tallied.map(([value, times]) => ({ value: Number(value), times }));
    if (sorted.some(({ value }) => Number.isNaN(value))) return NaN;
    sorted.sort((a, b) => Number(a.value > b.value) - Number(a.value < b.value));
    const valueAt = (index: number): number => {
      let passed = 0;
      for (const { value, times } of sorted) {
        passed += times;
        if (passed > index) return value;
      }
      return NaN;
    };
    const place = (count - 1) * q;
    const index = Math.floor(place);
    return interpolated(valueAt(index), valueAt(index + 1), place - index);
  });
}

export const median: FunctionDescriptor = {
  ...ARITHMETIC,
  sql: (operand) => quantileAt(operand, 0.5),
  live: ({ type }) => liveQuantile(type, 0.5),
};

export const quantile: FunctionDescriptor = {
  ...ARITHMETIC,
  parameter: 'q',
  sql: (operand) => quantileAt(operand, present(operand.q, 'q')),
  live: ({ type, q }) => liveQuantile(type, present(q, 'q')),
};
