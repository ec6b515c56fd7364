import type { Sql } from '../sql/sql.js';
import type { Value } from '../values/value.js';
import type { ValueType } from '../values/value-type.js';
import type { FunctionParameters, Parameter } from './aggregation-settings.js';
import type { LiveFunction } from './summaries/summary.js';
import type { WindowValues } from './window-values.js';

/** What an aggregation function computes its result from. */
export interface Operand extends FunctionParameters {
  readonly values: WindowValues;
  /** The type of the aggregated column. With no column, it is the type of the result. */
  readonly type: ValueType;
  /** The aggregation as `log:name`, for error messages. */
  readonly name: string;
}

/** Everything that Hindcast knows about one aggregation function. */
export interface FunctionDescriptor {
  readonly needsColumn: boolean;
  /** The setting that the function needs. No other is allowed. */
  readonly parameter?: Parameter;
  /** Whether the function can aggregate a column of this type. */
  takes(column: ValueType): boolean;
  /** Whether the result is a length of time up to T. It then changes with T even while the window's events do not. */
  readonly measuresTime?: boolean;
  /** The type of the result, for a column type that the function takes. */
  resultType(column: ValueType): ValueType;
  /** The result for a window with no values, and so also for a key that has no events at all. */
  readonly emptyValue: Value;
  /** Whether another tool's result may differ in its last digits by rounding, which `audit` then tolerates. */
  readonly rounds: boolean;
  /**
   * What `sql` needs of each event, so that a query keeps no more than that in memory. It follows from the methods of
   * `WindowValues` that `sql` calls:
   * - `flags` if it calls only `count`, `distinct` and `age`.
   * - `value counts` for `mostFrequent`, which does not need the values in any order.
   * - `timed values` for `newest`, and for a fold by time.
   * - `values` for the rest.
   */
  readonly reads: 'flags' | 'value counts' | 'values' | 'timed values';
  /** The result as a SQL expression. For a window with no values, it must give `emptyValue`. */
  sql(operand: Operand): Sql;
  /** The same result in JavaScript, for a live log. A property test holds the two equal. */
  live(operand: Omit<Operand, 'values'>): LiveFunction;
}
