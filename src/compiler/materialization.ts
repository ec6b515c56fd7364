import type { Table, View } from '../definitions/model.js';
import { isWritable } from '../definitions/sources/source-kinds.js';
import { allOf, comment, identifier, list, type Sql, sql } from '../sql/sql.js';
import { render } from '../sql/template.js';
import { instantLiteral } from '../values/sql-types.js';
import { aggregationsAt } from './aggregations/aggregation-lookup.js';
import { rankColumns } from './lookups/table-lookup.js';
import { CREATED, hasValidity, keyColumns, SEQUENCE, TIME, UNTIL, VERSION } from './tables/columns.js';
import type { History } from './tables/history.js';

/** The bounds of one materialization, as SQL so that `compile` can print parameters in their place. */
export interface Span {
  readonly start?: Sql;
  readonly end: Sql;
  /** When the run began, in nanoseconds like the sequence of a write. */
  readonly runAt: Sql;
}

/**
 * Packs a row's `TIME`, its created time and a sequence into 192 bits, in that order. Adding 2^63 puts times before 1970
 * in order too.
 */
export function rowVersion(view: View, sequence: Sql): Sql {
  const created = view.kind === 'table' && view.created ? CREATED : instantLiteral(0n);
  const bits = (instant: Sql): Sql =>
    sql`toUInt256(toInt128(toUnixTimestamp64Micro(${instant})) + 9223372036854775808)`;
  return sql`bitShiftLeft(${bits(TIME)}, 128)\n  + bitShiftLeft(${bits(created)}, 64)\n  + toUInt64(${sequence})`;
}

function newestRows(table: Table, history: History, { start, end }: Span): Sql {
  const keys = keyColumns(table);
  const bounds = table.timestamp ? [...(start ? [sql`${TIME} >= ${start}`] : []), sql`${TIME} <= ${end}`] : [];
  return render('table-rows', {
    columns: sql`*`,
    from: history.from,
    filter: bounds.length > 0 ? allOf(bounds) : undefined,
    qualify: undefined,
    winnerFirst: list([...keys, ...rankColumns(history)].map((column) => sql`${column} DESC`)),
    limitBy: keys.length > 0 ? list(keys) : undefined,
  });
}

/** The rows to put online, one per key, in the shape of `onlineColumns`. */
export function onlineRows(history: History, span: Span): Sql {
  const { view } = history;
  const timeOfTable = view.timestamp ? TIME : instantLiteral(0n);
  const time = view.kind === 'table' ? timeOfTable : span.end;
  // Among rows with equal times, the later run wins, because an external source may have been corrected since the last
  // one. Written rows have a sequence of their own.
  const sequence = view.kind === 'table' && isWritable(view.source) ? SEQUENCE : span.runAt;
  const columns = [
    ...keyColumns(view),
    time === TIME ? TIME : sql`${time} AS ${TIME}`,
    ...(hasValidity(view) ? [UNTIL] : []),
    ...view.features.map(({ name }) => identifier(name)),
    sql`${rowVersion(view, sequence)} AS ${VERSION}`,
  ];
  return render('newest-rows', {
    columns: list(columns, ',\n'),
    rows: view.kind === 'table' ? newestRows(view, history, span) : aggregationsAt(view, history, span.end),
  });
}

export function materializationJob(view: View, table: Sql, rows: Sql): Sql {
  const purpose = view.kind === 'table' ? 'the newest row of each key' : 'the aggregations of each key';
  return render('materialize', { purpose: comment(`${view.name}: put ${purpose} online.`), table, select: rows });
}
