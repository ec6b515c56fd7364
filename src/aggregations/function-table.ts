import type { FunctionDescriptor } from './aggregation-function.js';
import { timeSinceFirst, timeSinceLast } from './functions/ages.js';
import { any, count, countDistinct } from './functions/counts.js';
import { first, last, max, min } from './functions/extremes.js';
import { lastN } from './functions/last-n.js';
import { mode } from './functions/mode.js';
import { median, quantile } from './functions/quantiles.js';
import { stddev, variance } from './functions/spread.js';
import { avg, sum } from './functions/sums.js';

/** Every aggregation function, by its name in YAML. The YAML schema lists them in this order. */
const FUNCTIONS = {
  count,
  sum,
  avg,
  min,
  max,
  stddev,
  variance,
  count_distinct: countDistinct,
  first,
  last,
  median,
  quantile,
  mode,
  last_n: lastN,
  time_since_last: timeSinceLast,
  time_since_first: timeSinceFirst,
  any,
} satisfies Record<string, FunctionDescriptor>;

export type AggregationFunction = keyof typeof FUNCTIONS;

export const AGGREGATION_FUNCTIONS: readonly AggregationFunction[] = Object.keys(FUNCTIONS).filter(
  (name): name is AggregationFunction => name in FUNCTIONS,
);

/** The descriptor of an aggregation's function. Code outside this folder reads it instead of testing the name. */
export function functionOf(aggregation: { readonly function: AggregationFunction }): FunctionDescriptor {
  return FUNCTIONS[aggregation.function];
}
