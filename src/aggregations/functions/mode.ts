import { sql } from '../../sql/sql.js';
import type { FunctionDescriptor } from '../aggregation-function.js';
import { min } from './extremes.js';

/** The most frequent value. Among equals it is the least, so it takes the columns that `min` does. */
export const mode: FunctionDescriptor = {
  ...min,
  sql: ({ values }) => sql`if(${values.count()} > 0, ${values.mostFrequent()}, NULL)`,
};
