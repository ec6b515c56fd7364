import { CteList } from '../compiler/aggregations/cte-list.js';
import { CREATED, keyColumns, SEQUENCE } from '../compiler/tables/columns.js';
import { withNamedTimes } from '../compiler/tables/computed-rows.js';
import { EVENT_ID, KEPT, regroupedCopies } from '../compiler/tables/regrouped-history.js';
import type { EventLog } from '../definitions/model.js';
import { subquery } from '../sql/relation.js';
import { identifier, list, literal, type Sql, sql } from '../sql/sql.js';
import { keyTextSql } from '../stores/json-sql.js';
import { EventSql } from './event-sql.js';
import { type Layout, ownerOf } from './layout.js';

/** The rows of `table`, a log's `fedTable`, with `after < SEQUENCE <= through`. */
export interface NewRows {
  readonly table: Sql;
  readonly after: bigint;
  readonly through: bigint;
}

/** The sequence of the copy that replaced this one, or 0 if it still counts. */
const ENDED = sql`_hc_ended`;

/** The new rows and the earlier copies of their ids, with `KEPT` and `EVENT_ID`. The result can follow `FROM`. */
function touchedCopies(log: EventLog, { table, after, through }: NewRows): Sql {
  const isNew = sql`${SEQUENCE} > ${after} AND ${SEQUENCE} <= ${through}`;
  const id = log.id === undefined ? undefined : identifier(log.id);
  const fresh = sql`SELECT * FROM ${table} WHERE ${isNew}`;
  const earlier = sql`SELECT * FROM ${table}
WHERE ${id ?? sql``} IN (SELECT ${id ?? sql``} FROM ${table} WHERE ${isNew}) AND ${SEQUENCE} <= ${after}`;
  const rows = subquery(id ? sql`${fresh}\nUNION ALL\n${earlier}` : fresh);
  const own = list([sql`*`, sql`true AS ${KEPT}`, ...(id ? [sql`${id} AS ${EVENT_ID}`] : [])]);
  return ownerOf(log) === log ? subquery(sql`SELECT ${own} FROM ${rows}`) : regroupedCopies(log, rows);
}

/** The events that started or stopped counting with the new rows. The result can follow `FROM`. */
function changedEvents(log: EventLog, rows: NewRows): Sql {
  const [copies, { after }] = [touchedCopies(log, rows), rows];
  if (log.id === undefined) return subquery(sql`SELECT *, toUInt64(0) AS ${ENDED} FROM ${copies} WHERE ${KEPT}`);
  const inOrder = sql`PARTITION BY ${EVENT_ID} ORDER BY ${SEQUENCE}`;
  // A copy that arrives after one with a later created time never counts.
  const counted = log.created
    ? subquery(sql`SELECT * FROM ${copies}
QUALIFY ${EVENT_ID} IS NULL OR ${CREATED} = max(${CREATED}) OVER (${inOrder} ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW)`)
    : copies;
  const next = sql`leadInFrame(${SEQUENCE}) OVER (${inOrder} ROWS BETWEEN CURRENT ROW AND 1 FOLLOWING)`;
  return subquery(sql`SELECT *, if(${EVENT_ID} IS NULL, 0, ${next}) AS ${ENDED} FROM ${counted}
QUALIFY ${KEPT} AND (${SEQUENCE} > ${after} OR ${ENDED} > ${after})`);
}

/**
 * A query with a row for each key that the new rows change. `_hc_changes` is a JSON list of `[began, ended, event]`:
 * the event counts from the sequence `began` until `ended`, or for good if that is 0. Both are padded digits.
 */
export function changesByKey(layout: Layout, rows: NewRows, digits: number): Sql {
  const ctes = new CteList();
  const event = new EventSql(layout);
  const padded = (label: string, sequence: Sql): Sql =>
    event.columns.add(label, sql`leftPad(toString(${sequence}), ${digits}, '0')`);
  const change = sql`concat('["', ${padded('counts_from', SEQUENCE)}, '","', ${padded('counts_until', ENDED)}, '",', ${event.text}, ']')`;
  const events = event.addCte(ctes, withNamedTimes(layout.log, changedEvents(layout.log, rows)));
  return ctes.query(sql`SELECT ${event.key} AS _hc_key, concat('[', arrayStringConcat(groupArray(${change}), ','), ']') AS _hc_changes
FROM ${events}
WHERE ${event.matters}
GROUP BY ${list(event.columns.keys)}`);
}

/** A query for the key columns of the events that may have changed. `among` keeps only the keys with these texts. */
export function changedKeys(log: EventLog, rows: NewRows, among?: readonly string[]): Sql {
  const keys = keyColumns(log);
  const filter = among ? sql` AND ${keyTextSql(log, keys)} IN (${list(among.map(literal))})` : sql``;
  return sql`SELECT DISTINCT ${list(keys)} FROM ${touchedCopies(log, rows)}\nWHERE ${KEPT}${filter}`;
}

/** A query for the text of each key that loses an event. */
export function losingKeys(log: EventLog, rows: NewRows): Sql {
  const key = keyTextSql(log, keyColumns(log));
  return sql`SELECT DISTINCT ${key} AS _hc_line FROM ${changedEvents(log, rows)} WHERE ${ENDED} > 0`;
}
