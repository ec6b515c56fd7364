import type { EventLog, View } from '../../definitions/model.js';
import { subquery } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { isScalar, isVariableLength } from '../../values/value-type.js';
import { SEQUENCE, viewColumns } from './columns.js';
import { byPosition, passesSourceWhere, withNamedTimes } from './computed-rows.js';

/** Whether a copy of an event belongs to the regrouping log: it has a key there, and passes the source's `where`. */
export const KEPT = sql`_hc_kept`;
/** The event's id, apart from its column, which may be a key here and then cannot be null. */
export const EVENT_ID = sql`_hc_event_id`;

const HAS_KEY = sql`_hc_has_key`;

const storedColumns = (view: View): Sql[] => [...viewColumns(view).map(({ stored }) => identifier(stored)), SEQUENCE];

/**
 * Every row of `from`, which has the shape of the other log's history, in the shape of this log's. It adds `KEPT`, and
 * `EVENT_ID` if the log has an id. The keys of a row that is not kept mean nothing. The result can follow `FROM`.
 */
export function regroupedCopies(log: EventLog, from: Sql): Sql {
  const values = viewColumns(log).map(({ field, stored, role }) => {
    if (role === 'key') return sql`assumeNotNull(${identifier(field.column)})`;
    // A key of the other log is a column here, and every column is nullable.
    return role === 'value' && isScalar(field.type) ? sql`toNullable(${identifier(stored)})` : identifier(stored);
  });
  const filled = log.keys.map(({ column, type }) =>
    isVariableLength(type) ? sql`ifNull(${identifier(column)} != '', false)` : sql`${identifier(column)} IS NOT NULL`,
  );
  const id = log.id === undefined ? [] : [identifier(log.id)];
  const ids = id.map(() => EVENT_ID);
  const read = subquery(sql`SELECT ${byPosition([...values, SEQUENCE, allOf(filled), ...id])}\nFROM ${from}`);
  const names = [...storedColumns(log), HAS_KEY, ...ids].map((name, index) => sql`_hc_${index} AS ${name}`);
  const named = subquery(sql`SELECT ${list(names)}\nFROM ${read}`);
  const { where } = log.source;
  const kept = where === undefined ? HAS_KEY : sql`if(${HAS_KEY}, ${passesSourceWhere(log, where)}, false)`;
  const rows = where === undefined ? named : withNamedTimes(log, named);
  return subquery(sql`SELECT ${list([...storedColumns(log), ...ids])}, ${kept} AS ${KEPT}\nFROM ${rows}`);
}

/** The `regroupedCopies` that belong to the log, in the shape of a history. The result can follow `FROM`. */
export function keptCopies(log: EventLog, copies: Sql): Sql {
  return subquery(sql`SELECT ${list(storedColumns(log))}\nFROM ${copies}\nWHERE ${KEPT}`);
}
