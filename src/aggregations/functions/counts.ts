import { isDocument, isScalar } from '../../values/value-type.js';
import type { FunctionDescriptor } from '../aggregation-function.js';

/** Counts the events, or with a column, the events where it is not null. */
export const count: FunctionDescriptor = {
  needsColumn: false,
  takes: () => true,
  resultType: () => 'int64',
  emptyValue: 0n,
  rounds: false,
  reads: 'flags',
  sql: ({ values }) => values.count(),
};

export const countDistinct: FunctionDescriptor = {
  ...count,
  needsColumn: true,
  takes: (column) => isScalar(column) && !isDocument(column),
  sql: ({ values }) => values.distinct(),
};
