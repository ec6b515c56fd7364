import { sql } from '../../sql/sql.js';
import { isDocument, isScalar } from '../../values/value-type.js';
import type { FunctionDescriptor } from '../aggregation-function.js';
import { fromSummary } from '../summaries/summary.js';
import { tally } from '../summaries/tally.js';
import { howMany } from '../summaries/totals.js';

/** Counts the events, or with a column, the events where it is not null. */
export const count: FunctionDescriptor = {
  needsColumn: false,
  takes: () => true,
  resultType: () => 'int64',
  emptyValue: 0n,
  rounds: false,
  reads: 'flags',
  sql: ({ values }) => values.count(),
  live: () => fromSummary(howMany, (size) => BigInt(size)),
};

export const countDistinct: FunctionDescriptor = {
  ...count,
  needsColumn: true,
  takes: (column) => isScalar(column) && !isDocument(column),
  sql: ({ values }) => values.distinct(),
  live: ({ type }) => fromSummary(tally(type), (tallied) => BigInt(tallied.length)),
};

/** Whether `count` is above 0. So with a bool column, a false value counts too. */
export const any: FunctionDescriptor = {
  ...count,
  resultType: () => 'bool',
  emptyValue: false,
  sql: ({ values }) => sql`${values.count()} > 0`,
  live: () => fromSummary(howMany, () => true),
};
