import { present } from '../../shared/errors.js';
import { sql } from '../../sql/sql.js';
import { plainType } from '../../values/sql-types.js';
import { isDocument, isScalar, itemType, type ValueType } from '../../values/value-type.js';
import type { FunctionDescriptor } from '../aggregation-function.js';
import { newestEvents } from '../summaries/picks.js';
import { fromStored } from '../summaries/stored.js';
import { fromSummary } from '../summaries/summary.js';

const arrayOf = (column: ValueType): ValueType => `array<${itemType(column)}>`;

/** The newest `n` values, newest first. */
export const lastN: FunctionDescriptor = {
  needsColumn: true,
  parameter: 'n',
  takes: (column) => isScalar(column) && !isDocument(column),
  resultType: arrayOf,
  emptyValue: [],
  rounds: false,
  reads: 'timed values',
  sql: ({ values, type, n }) => sql`CAST(${values.newest(present(n, 'n'))} AS ${plainType(arrayOf(type))})`,
  live: ({ type, n }) =>
    fromSummary(newestEvents(present(n, 'n'), type), (events) => events.map(([, value]) => fromStored(value, type))),
};
