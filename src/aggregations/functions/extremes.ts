import { type Sql, sql } from '../../sql/sql.js';
import { isDocument, isFloat, isScalar } from '../../values/value-type.js';
import type { FunctionDescriptor } from '../aggregation-function.js';
import { fromOrdered, ordered } from '../float-order.js';
import { extremeEvent, extremeValue } from '../summaries/picks.js';
import { fromStored } from '../summaries/stored.js';
import { fromSummary } from '../summaries/summary.js';

/** A function that picks one of the window's values. */
function extreme(aggregate: 'min' | 'max', { byTime }: { readonly byTime: boolean }): FunctionDescriptor {
  return {
    needsColumn: true,
    takes: (column) => isScalar(column) && (byTime || !isDocument(column)),
    resultType: (column) => column,
    emptyValue: null,
    rounds: false,
    reads: byTime ? 'timed values' : 'values',
    sql: ({ values, type }) => {
      const term = isFloat(type) ? (value: Sql): Sql => ordered(value, type) : undefined;
      return sql`if(${values.count()} > 0, ${fromOrdered(values.fold({ aggregate, term, byTime }), type)}, NULL)`;
    },
    live: ({ type }) =>
      byTime
        ? fromSummary(extremeEvent(aggregate, type), ([, value]) => fromStored(value, type))
        : fromSummary(extremeValue(aggregate, type), (value) => fromStored(value, type)),
  };
}

export const min = extreme('min', { byTime: false });
export const max = extreme('max', { byTime: false });
export const first = extreme('min', { byTime: true });
export const last = extreme('max', { byTime: true });
