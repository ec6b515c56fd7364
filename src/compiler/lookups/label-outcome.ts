import type { EventLog, LabelDefinition } from '../../definitions/model.js';
import { toMicroseconds } from '../../shared/duration.js';
import { type Relation, storedName, subquery } from '../../sql/relation.js';
import { identifier, type Sql, sql } from '../../sql/sql.js';
import { nullableType } from '../../values/sql-types.js';
import { logEvents } from '../aggregations/log-events.js';
import { TIME } from '../tables/columns.js';
import type { History } from '../tables/history.js';
import { Outcome, outcomeColumn } from './join-part.js';

/** The column that says whether an entity row's label is known, as a `LabelState`. */
export const LABEL_STATE = sql`_hc_label_state`;

/** `pending`: the horizon has not passed yet. `incomplete`: the entity row has an empty key or time. */
export const LabelState = { known: 0, pending: 1, incomplete: 2 } as const;

/** A query for `_hc_newest`: the time of a log's newest event in microseconds, or null if it has none. */
export function newestEvent(log: EventLog, history: History): Sql {
  const events = subquery(logEvents(log, history, { asKnown: false, keyFilter: [] }));
  return sql`SELECT toUnixTimestamp64Micro(maxOrNull(${TIME})) AS _hc_newest FROM ${events}`;
}

/**
 * Adds `LABEL_STATE`, and the label as the last column, to rows that hold the result of `labelLookup` as the lookup at
 * `index`. The label is null unless its horizon ends by `until`, which is in microseconds and may be null.
 */
export function withKnownLabel(
  { from, columns }: Relation,
  label: LabelDefinition,
  index: number,
  until: Sql,
): Relation {
  const { name, type, time, horizon } = label;
  const value = identifier(storedName(name));
  const end = sql`toUnixTimestamp64Micro(${identifier(storedName(time))}) + ${toMicroseconds(horizon)}`;
  const select = sql`SELECT
  * REPLACE (if(${LABEL_STATE} = ${LabelState.known}, ${value}, CAST(NULL AS ${nullableType(type)})) AS ${value}),
  -- The outcome is known once the whole horizon has passed.
  multiIf(
    ${outcomeColumn(index)} = ${Outcome.incomplete}, ${LabelState.incomplete},
    ifNull(${end} <= ${until}, false), ${LabelState.known},
    ${LabelState.pending}
  ) AS ${LABEL_STATE}
FROM ${from}`;
  return { from: subquery(select), columns: [...columns, { name, type, stored: storedName(name) }] };
}
