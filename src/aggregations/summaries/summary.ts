import type { Instant } from '../../shared/instant.js';
import { list, type Sql, sql } from '../../sql/sql.js';
import type { Value } from '../../values/value.js';
import type { ValueType } from '../../values/value-type.js';
import type { Stored, StoredInteger } from './stored.js';

/** The events that an aggregation counts, in any order. The two lists are equally long. */
export interface Series {
  readonly times: readonly StoredInteger[];
  readonly values: readonly Stored[];
}

/** The same events in SQL: the rows of a GROUP BY where `test` holds. */
export interface SeriesSql {
  /** In microseconds since 1970. */
  readonly time: Sql;
  readonly value: Sql;
  readonly test: Sql;
  /** The stored form of a value, as JSON text. */
  json(value: Sql, type: ValueType): Sql;
}

/**
 * A partial result, as a live log keeps one for each chunk of a key's events. Partial results are merged, and never
 * subtracted. No method is called for an empty series or an empty list.
 */
export interface Summary<State extends Stored = Stored> {
  /** Two summaries of one series that have the same name are stored once. */
  readonly name: string;
  /** Whether it reads only the events' times, so that their values need not be kept. */
  readonly ignoresValues?: boolean;
  /** Whether the state is a list that grows with the number of distinct values. */
  readonly grows?: boolean;
  of(series: Series): State;
  /** `of` in SQL, as JSON text. A state that `grows` is `null` if it would have more than `most` items. */
  sql(series: SeriesSql, most: Sql): Sql;
  merge(states: readonly State[]): State;
}

/** How a live log computes an aggregation function in JavaScript. */
export interface LiveFunction<State extends Stored = Stored> {
  readonly summary: Summary<State>;
  /** The result at the time `at`, for a window of `count` values. That is at least 1. */
  result(state: State, count: number, at: Instant): Value;
}

/** The JSON text of a list, from that of its items. */
export function jsonList(items: readonly Sql[]): Sql {
  return sql`concat('[', ${list(items.flatMap((item) => [sql`','`, item]).slice(1))}, ']')`;
}

/** The same, from an array of texts. */
export function jsonArray(items: Sql): Sql {
  return sql`concat('[', arrayStringConcat(${items}, ','), ']')`;
}

export function fromSummary<State extends Stored>(
  summary: Summary<State>,
  result: LiveFunction<State>['result'],
): LiveFunction {
  const live: LiveFunction<State> = { summary, result };
  return live;
}
