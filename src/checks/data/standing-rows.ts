import { logEvents } from '../../compiler/aggregations/log-events.js';
import { rankColumns } from '../../compiler/lookups/table-lookup.js';
import { keyColumns, TIME } from '../../compiler/tables/columns.js';
import type { History } from '../../compiler/tables/history.js';
import { subquery } from '../../sql/relation.js';
import { list, type Sql, sql } from '../../sql/sql.js';

/**
 * The rows of a view that nothing has replaced: in a table the winner of each key and time, and in a log the last copy
 * of each id. So a correction clears the check that the wrong row failed.
 */
export function standingRows(history: History): Sql {
  const { view, from } = history;
  if (view.kind === 'events') return subquery(logEvents(view, history, { asKnown: false, keyFilter: [] }));
  const tieBreakers = rankColumns(history).filter((column) => column !== TIME);
  if (tieBreakers.length === 0) return from;
  const identity = [...keyColumns(view), ...(view.timestamp ? [TIME] : [])];
  return subquery(sql`SELECT * FROM ${from}
ORDER BY ${list([...identity, ...tieBreakers.map((column) => sql`${column} DESC`)])}
LIMIT 1${identity.length > 0 ? sql` BY ${list(identity)}` : sql``}`);
}
