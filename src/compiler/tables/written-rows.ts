import { computedFields, isComputed } from '../../definitions/computed-fields.js';
import { type Field, type View, valueFields } from '../../definitions/model.js';
import { subquery } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { nullableType } from '../../values/sql-types.js';
import { BATCH, CREATED, givenColumns, keyColumns, SEQUENCE, TIME, viewColumns } from './columns.js';
import { byPosition, recomputed } from './computed-rows.js';
import { hasBatches, offlineTableSpec } from './offline-table.js';

/** Checked rows on their way into a view's table. */
export interface Batch {
  readonly view: View;
  /** A table of the `givenColumns` except those `omitted`, then a `SEQUENCE` that increases with the row's position. */
  readonly staged: Sql;
  /** Features of a static table that the rows do not carry. */
  readonly omitted: readonly Field[];
}

/** A query for a batch's row count and content hash. The hash does not depend on the order of the rows. */
export function batchSummary({ view, staged }: Batch): Sql {
  const columns = list(givenColumns(view).map(({ stored }) => identifier(stored)));
  const digest = hasBatches(view) ? sql`sum(reinterpretAsUInt128(sipHash128(toString(tuple(${columns})))))` : sql`0`;
  return sql`SELECT count() AS _hc_rows, toUInt128(${digest}) AS _hc_digest FROM ${staged}`;
}

function eventPlace(view: View): Sql {
  return list([...keyColumns(view), TIME]);
}

/** The keys and times at which a log holds events from an earlier write of the same batch. */
export function writtenBefore({ view, staged }: Batch, table: Sql, digest: bigint): Sql {
  const place = eventPlace(view);
  return sql`SELECT ${place} FROM ${table}
WHERE (${place}) IN (SELECT ${place} FROM ${staged}) AND ${BATCH} = toUInt128('${digest}')`;
}

/** Joins each row to the stored row that it updates, as `_hc_stored`. */
function storedRowJoin({ view, staged, omitted }: Batch, table: Sql): Sql {
  const keys = keyColumns(view);
  const identity = [...keys, ...(view.created ? [CREATED] : [])];
  const stored = sql`SELECT ${list([...identity, ...omitted.map(({ name }) => identifier(name))])}, 1 AS _hc_found
FROM ${table}
WHERE ${keys.length > 0 ? sql`(${list(keys)}) IN (SELECT ${list(keys)} FROM ${staged})` : sql`true`}
ORDER BY ${SEQUENCE} DESC LIMIT 1${identity.length > 0 ? sql` BY ${list(identity)}` : sql``}`;
  const on = [
    sql`_hc_batch_rows.${SEQUENCE} * 0 + 1 = _hc_stored._hc_found`,
    ...keys.map((key) => sql`_hc_batch_rows.${key} = _hc_stored.${key}`),
    ...(view.created ? [sql`_hc_batch_rows.${CREATED} >= _hc_stored.${CREATED}`] : []),
  ];
  return sql`${view.created ? sql`ASOF` : sql`ANY`} LEFT JOIN ${subquery(stored)} AS _hc_stored ON ${allOf(on)}`;
}

export interface Placement {
  readonly firstSequence: bigint;
  readonly digest: bigint;
  /** The table that omitted features keep their values from. Default: they are null. */
  readonly mergeInto?: Sql;
  /** A `writtenBefore` query, if the same batch was written to the log before. */
  readonly repeated?: Sql;
}

/** A batch as rows of the view's offline table. */
export function writtenRows(batch: Batch, { firstSequence, digest, mergeInto, repeated }: Placement): Sql {
  const { view, staged, omitted } = batch;
  const joins = mergeInto !== undefined && omitted.length > 0;
  const columns = viewColumns(view).map(({ field, stored }) => {
    if (isComputed(field)) return sql`NULL`;
    if (!omitted.includes(field)) return sql`_hc_batch_rows.${identifier(stored)}`;
    return joins ? sql`_hc_stored.${identifier(stored)}` : sql`CAST(NULL AS ${nullableType(field.type)})`;
  });
  const sequence = sql`${firstSequence - 1n} + row_number() OVER (ORDER BY _hc_batch_rows.${SEQUENCE})`;
  const selected = [...columns, sequence, ...(hasBatches(view) ? [sql`toUInt128('${digest}')`] : [])];
  // An event with an id is written even in a repeated batch, because it must replace any copy written in between.
  const id = valueFields(view).find(({ name }) => view.kind === 'events' && name === view.id);
  const again = id ? sql` OR ${identifier(id.name)} IS NOT NULL` : sql``;
  const unwritten = repeated ? [sql`WHERE (${eventPlace(view)}) NOT IN ${subquery(repeated)}${again}`] : [];
  const clauses = [
    sql`SELECT ${byPosition(selected)}`,
    sql`FROM ${staged} AS _hc_batch_rows`,
    ...(joins ? [storedRowJoin(batch, mergeInto)] : []),
  ];
  if (computedFields(view).length === 0) return list([...clauses, ...unwritten], '\n');
  // Columns are computed after the join, so that they see the stored values of the features that the batch omits.
  const names = offlineTableSpec(view).columns.map(({ name }) => name);
  return list([recomputed(view, list(clauses, '\n'), names), ...unwritten], '\n');
}
