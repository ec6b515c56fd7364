import type { View } from '../../definitions/model.js';
import { isWritable } from '../../definitions/sources/source-kinds.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { nullableType, plainType } from '../../values/sql-types.js';
import { BATCH, CREATED, keyColumns, readColumns, SEQUENCE, TIME, type ViewColumn, viewColumns } from './columns.js';
import type { ColumnSpec, TableSpec } from './ddl.js';

function withSequence(columns: readonly ViewColumn[]): ColumnSpec[] {
  return [
    ...columns.map(({ field, stored, required }) => ({
      name: identifier(stored),
      type: required ? plainType(field.type) : nullableType(field.type),
    })),
    { name: SEQUENCE, type: sql`UInt64` },
  ];
}

/** `viewColumns` with their stored types, then `SEQUENCE`. */
export function historyColumns(view: View): ColumnSpec[] {
  return withSequence(viewColumns(view));
}

/** The same for `readColumns`: the rows as they arrive, before the source's `where` and the `sql` columns. */
export function incomingColumns(view: View): ColumnSpec[] {
  return withSequence(readColumns(view));
}

/** Whether a view's table has `BATCH`. */
export function hasBatches(view: View): boolean {
  return view.kind === 'events' && isWritable(view.source);
}

function indexOf(view: View): Sql {
  // Each write looks up the greatest sequence so far, which this index makes cheap.
  if (isWritable(view.source)) return sql`INDEX _hc_writes ${SEQUENCE} TYPE minmax GRANULARITY 16`;
  // A load and a materialize skip the parts of a copy that hold only older rows.
  const columns = [...(view.timestamp ? [TIME] : []), ...(view.created ? [CREATED] : []), SEQUENCE];
  return sql`INDEX _hc_loads (${list(columns)}) TYPE minmax GRANULARITY 128`;
}

/** The history of a view. In a table, a row replaces one with equal keys and times; in a log every row counts. */
export function offlineTableSpec(view: View): TableSpec {
  const identity = viewColumns(view)
    .filter(({ required }) => required)
    .map(({ stored }) => identifier(stored));
  return {
    purpose: `The history of ${view.name}.`,
    columns: [...historyColumns(view), ...(hasBatches(view) ? [{ name: BATCH, type: sql`UInt128` }] : [])],
    orderBy: identity,
    replacingBy: view.kind === 'table' && identity.length > 0 ? SEQUENCE : undefined,
    shardBy: keyColumns(view),
    indexes: [indexOf(view)],
  };
}
