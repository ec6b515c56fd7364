import type { Windowed } from '../../../aggregations/window-bounds.js';
import { list, type Sql, sql } from '../../../sql/sql.js';
import { CteList } from '../cte-list.js';
import { windowTimes } from '../window-time.js';
import type { Chunk } from './chunk-arrays.js';

/** The chunks that some entity rows' windows lie in. */
export interface Reach {
  /** The chunk that holds the first event at or after the windows' start. */
  readonly head: number;
  /** Whether that event is the first of its chunk. */
  readonly aligned: boolean;
  /** The chunk that holds the first event at or after the windows' end. */
  readonly tail: number;
}

/** Groups a table of entity times by their `Reach`. It selects each group's size, and its first and last time. */
export function rowGroups(rows: Sql, window: Windowed, chunks: readonly Chunk[]): Sql {
  const ctes = new CteList();
  const times = windowTimes(ctes, window);
  const before = (edge: 'first' | 'last', bound: Sql): Sql => {
    const edges = chunks.flatMap(({ [edge]: time }) => (time === undefined ? [] : [sql`${time}`]));
    return sql`arrayCount(time -> time < ${bound}, CAST([${list(edges)}] AS Array(Int64)))`;
  };
  const [start, end] = [times.start(sql`_hc_at`), times.end(sql`_hc_at`)];
  return ctes.query(sql`SELECT
  ${before('last', start)} AS head,
  ${before('first', start)} = head AS aligned,
  ${before('last', end)} AS tail,
  count() AS size,
  min(_hc_at) AS earliest,
  max(_hc_at) AS latest
FROM ${rows}
GROUP BY head, aligned, tail`);
}
