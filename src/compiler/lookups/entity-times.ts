import type { Instant } from '../../shared/instant.js';
import { list, type Sql, sql } from '../../sql/sql.js';

/** The times of generated entity rows, in order and each once. Evenly spaced ones may be too many to list in SQL. */
export type EntityTimes =
  { readonly listed: readonly Instant[] } | { readonly first: Instant; readonly step: bigint; readonly count: bigint };

export function firstAndLast(times: EntityTimes): [first: Instant, last: Instant] {
  if ('listed' in times) return [times.listed[0] ?? 0n, times.listed.at(-1) ?? 0n];
  return [times.first, times.first + times.step * (times.count - 1n)];
}

/** A query with a row for each time: `_hc_place`, which counts from 0, and `_hc_at`, in microseconds. */
export function timeRows(times: EntityTimes): Sql {
  const [at, count] =
    'listed' in times
      ? [
          sql`CAST([${list(times.listed.map((time) => sql`${time}`))}] AS Array(Int64))[number + 1]`,
          times.listed.length,
        ]
      : [sql`toInt64(${times.first}) + toInt64(number) * toInt64(${times.step})`, times.count];
  return sql`SELECT toInt32(number) AS _hc_place, ${at} AS _hc_at FROM numbers(${count})`;
}
