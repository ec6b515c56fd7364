import type { Aggregation } from '../../definitions/model.js';
import { type Sql, sql } from '../../sql/sql.js';
import type { CteList } from './cte-list.js';
import { EVENT_TIME, type EventColumns } from './event-columns.js';
import { windowTimes } from './window-time.js';

/**
 * Flags the first and the last event of each run, for counting distinct values. A run is a series of events with the
 * same value, each at most one window width after the one before. A window contains a value exactly when a run of that
 * value begins before the window's end and does not end before its start. At most one run of a value can do so.
 */
export function runEdges(ctes: CteList, columns: EventColumns, feature: Aggregation): { first: Sql; last: Sql } {
  const over = sql`OVER (\n  ${columns.sameValue(feature)}\n  ORDER BY ${EVENT_TIME} ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING\n)`;
  const edge = (role: string, neighbour: Sql): Sql => {
    const gap = columns.add(
      `gap_${role}_${feature.column}`,
      sql`abs(${neighbour}(toNullable(${EVENT_TIME})) ${over} - ${EVENT_TIME})`,
    );
    return columns.add(
      `${role}_${feature.name}`,
      sql`${columns.included(feature)} AND ifNull(${gap} > ${windowTimes(ctes, feature).width()}, 1)`,
    );
  };
  return { first: edge('opens', sql`lagInFrame`), last: edge('closes', sql`leadInFrame`) };
}
