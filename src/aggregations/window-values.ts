import type { Sql } from '../sql/sql.js';

/**
 * A way to reduce a window's values to one. The results for parts of a window can be combined. None is ever subtracted
 * from another, since subtracting floats loses small values that follow a large one.
 */
export interface Fold {
  /** The ClickHouse aggregate function. */
  readonly aggregate: 'sum' | 'min' | 'max' | 'varSampStable';
  /** Converts each value before it is aggregated. By default the value is aggregated as it is. */
  readonly term?: (value: Sql) => Sql;
  /** With `min` or `max`: picks the earliest or the latest event, and compares terms only to break a tie. */
  readonly byTime?: boolean;
  /** The last bits of the result depend on the order of the values, so the query must fix that order. */
  readonly rounds?: boolean;
}

/**
 * The values in one aggregation's window, as SQL expressions. They are those of the events that pass its `where`,
 * without nulls. Each strategy in `compiler/aggregations` implements this, and each function is written against it.
 */
export interface WindowValues {
  /** The number of values. */
  count(): Sql;
  /** The number of values that are NaN. The column must be a float. */
  countNaN(): Sql;
  /** The number of distinct values. */
  distinct(): Sql;
  /** The values reduced to one. The result is meaningless where `count` is 0. */
  fold(fold: Fold): Sql;
  /**
   * The value at an index of the sorted values, as a float, and the one after it. `index` is given the number of values,
   * and counts from 0. A value is meaningless where there is none at its index.
   */
  sortedPair(index: (count: Sql) => Sql): readonly [Sql, Sql];
  /** The most frequent value, and among equals the least. It is meaningless where `count` is 0. */
  mostFrequent(): Sql;
  /** An array of the newest values, newest first, and among equal times the greatest first. */
  newest(limit: number): Sql;
  /** The microseconds from the oldest or the newest event to T. It is meaningless where `count` is 0. */
  age(event: 'oldest' | 'newest'): Sql;
}
