import { type Lookup, type View, valueFields } from '../../definitions/model.js';
import { storedName } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { nullableType } from '../../values/sql-types.js';
import { logEvents, REPLACED } from '../aggregations/log-events.js';
import { keyColumns, SEQUENCE, TIME, viewColumns } from '../tables/columns.js';
import type { ColumnSpec } from '../tables/ddl.js';
import type { History } from '../tables/history.js';
import { ENTITY_ROWS, outcomeColumn } from './join-part.js';
import { entitySortKey, inRange, type KeyRange } from './key-range.js';
import type { Pass, PlannedLookup } from './planner.js';
import { entityKeyFilter, historicalLookup, joinQuery, readsAsKnown } from './retrieval.js';

/** The entity rows at the start of a pass, with the columns that earlier passes added. */
export interface PassInput {
  readonly table: Sql;
  readonly rows: number;
  /** The stored names of all its columns but `ROW`. */
  readonly carried: readonly string[];
  readonly asKnown: boolean;
}

export interface Slice extends KeyRange {
  /** Set when an earlier attempt ran out of memory: a condition that leaves out the entity rows it had finished. */
  readonly unfinished?: Sql;
  /** Use a sort-merge join, which can spill to disk. */
  readonly spills?: boolean;
}

/** The columns that a pass adds. */
export function addedColumns({ steps }: Pass): (ColumnSpec & { readonly stored: string })[] {
  return steps.flatMap(({ lookup, index }) => [
    { name: outcomeColumn(index), stored: outcomeColumn(index).text, type: sql`UInt8` },
    ...lookup.outputs.map(({ name, type }) => {
      const stored = storedName(name);
      return { name: identifier(stored), stored, type: nullableType(type) };
    }),
  ]);
}

/** One slice of a pass, with the columns of `joinQuery`. */
export function sliceQuery({ keys, steps, bundled }: Pass, { table, carried, asKnown }: PassInput, slice: Slice): Sql {
  // Always filter by key in an open-ended range, which may hold any number of keys that no entity row has, or in a
  // retry.
  const cautious = !slice.from || !slice.to || slice.unfinished !== undefined;
  const parts = steps.map(({ lookup, history, index, ranged, filtered, busy }) => {
    const keyFilter = [
      ...(ranged ? inRange(keyColumns(history.view), slice) : []),
      ...(filtered || cautious ? entityKeyFilter(lookup, history) : []),
    ];
    return historicalLookup(lookup, history, { index, asKnown, keyFilter, busy, bundled: bundled && !slice.spills });
  });
  const conditions = [...inRange(entitySortKey(keys), slice), ...(slice.unfinished ? [slice.unfinished] : [])];
  const rows = sql`SELECT * FROM ${table}${conditions.length > 0 ? sql`\nWHERE ${allOf(conditions)}` : sql``}`;
  return joinQuery(rows, carried, parts, slice.spills);
}

/** The columns of a view that a lookup reads, beside `SEQUENCE`. */
export function columnsUsed({ outputs }: Lookup, view: View): ReturnType<typeof viewColumns> {
  const wanted = view.kind === 'events' ? valueFields(view).map(({ name }) => name) : outputs.map((it) => it.feature);
  return viewColumns(view).filter(({ role, stored }) => role !== 'value' || wanted.includes(stored));
}

/**
 * Whether the view is a log with event ids. An event may then be resent under another key, so deduplication must read
 * all keys, not only the requested ones.
 */
export function hasResentEvents(view: View): boolean {
  return view.kind === 'events' && view.id !== undefined;
}

export interface Copy {
  readonly select: Sql;
  readonly orderBy: readonly Sql[];
  /** The history that reads the copy in `table` instead of the source. */
  history(table: Sql): History;
}

/** The query that copies a `copied` step's source. With `entities`, it copies only the rows of their keys. */
export function copyOf({ lookup, history }: PlannedLookup, asked: boolean, entities?: Sql): Copy {
  const asKnown = readsAsKnown(lookup, asked);
  const { view } = history;
  const columns = list([...columnsUsed(lookup, view).map(({ stored }) => identifier(stored)), SEQUENCE]);
  const orderBy = [...keyColumns(view), ...(view.timestamp ? [TIME] : [])];
  const keyFilter = entities ? entityKeyFilter(lookup, history) : [];
  const head = entities ? sql`WITH ${ENTITY_ROWS} AS (SELECT * FROM ${entities})\nSELECT` : sql`SELECT`;
  if (view.kind === 'events' && hasResentEvents(view)) {
    const kept = asKnown && view.created ? sql`${columns}, ${REPLACED}` : columns;
    return {
      select: sql`${head} ${kept} FROM (\n  ${logEvents(view, history, { asKnown, keyFilter })}\n)`,
      orderBy,
      history: (from) => ({ ...history, ranked: true, from }),
    };
  }
  return {
    select: sql`${head} ${columns} FROM ${history.from}\nWHERE ${allOf(keyFilter)}`,
    orderBy,
    history: (from) => ({ ...history, from }),
  };
}
