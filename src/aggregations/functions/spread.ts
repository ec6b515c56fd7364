import { sql } from '../../sql/sql.js';
import type { FunctionDescriptor } from '../aggregation-function.js';
import { fromSummary } from '../summaries/summary.js';
import { moments } from '../summaries/totals.js';
import { ARITHMETIC } from './sums.js';

/** The sample variance, which is null for fewer than two values. */
export const variance: FunctionDescriptor = {
  ...ARITHMETIC,
  sql: ({ values }) => {
    const found = values.fold({ aggregate: 'varSampStable', term: (value) => sql`toFloat64(${value})`, rounds: true });
    return sql`if(${values.count()} > 1, ${found}, NULL)`;
  },
  live: () => fromSummary(moments, ([count, , squares]) => (count > 1 ? Number(squares) / (count - 1) : null)),
};

export const stddev: FunctionDescriptor = {
  ...ARITHMETIC,
  sql: (operand) => sql`sqrt(${variance.sql(operand)})`,
  live: () =>
    fromSummary(moments, ([count, , squares]) => (count > 1 ? Math.sqrt(Number(squares) / (count - 1)) : null)),
};
