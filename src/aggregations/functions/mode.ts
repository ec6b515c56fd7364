import { sql } from '../../sql/sql.js';
import type { FunctionDescriptor } from '../aggregation-function.js';
import { comparing, fromStored } from '../summaries/stored.js';
import { fromSummary } from '../summaries/summary.js';
import { tally } from '../summaries/tally.js';
import { min } from './extremes.js';

/** The most frequent value. Among equals it is the least, so it takes the columns that `min` does. */
export const mode: FunctionDescriptor = {
  ...min,
  reads: 'value counts',
  sql: ({ values }) => sql`if(${values.count()} > 0, ${values.mostFrequent()}, NULL)`,
  live: ({ type }) => {
    const compare = comparing(type);
    return fromSummary(tally(type), (tallied) => {
      const [value] = tallied.reduce((best, one) => ((one[1] - best[1] || compare(best[0], one[0])) > 0 ? one : best));
      return fromStored(value, type);
    });
  },
};
