import { hasRowExpressions } from '../../definitions/computed-fields.js';
import { parentLog, type View } from '../../definitions/model.js';
import { readOptionsOf, sourceRelation } from '../../definitions/sources/source-kinds.js';
import { subquery } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { offlineTable, type Site } from '../site.js';
import { readColumns, SEQUENCE, viewColumns } from './columns.js';
import { keptRows } from './computed-rows.js';
import { keptCopies, regroupedCopies } from './regrouped-history.js';
import { castSourceColumn, SOURCE, type SourceColumn } from './source-column.js';

/** Every row of a view, wherever it is kept, in the shape of `viewColumns` with `SEQUENCE`. */
export interface History {
  readonly view: View;
  /** Can follow `FROM`, with no alias after it. */
  readonly from: Sql;
  /** No two rows share their keys, time and created time. */
  readonly distinct: boolean;
  /** True for a log whose duplicate events are already resolved, so that it also has the `REPLACED` column. */
  readonly ranked?: boolean;
  /**
   * Set for a log with ids that regroups another's events: its `regroupedCopies`. They include the copies that `from`
   * leaves out, since those still replace earlier copies of their ids.
   */
  readonly allCopies?: Sql;
  /**
   * Set for the copy of a source. While its `generation` stays the same, rows are only added or replaced, and each row
   * that comes later has a `SEQUENCE` of at least `nextSequence`.
   */
  readonly copy?: { readonly generation: string; readonly nextSequence: bigint };
}

/** The history of a view whose source is read in place, from `relation`. `columns` stand for its `readColumns`. */
export function inPlaceHistory(
  view: View,
  relation: Sql,
  columns: readonly SourceColumn[] = readColumns(view).map((column) =>
    castSourceColumn(column, readOptionsOf(view.source)),
  ),
  final = false,
): History {
  const guards = columns.flatMap(({ guard }) => guard ?? []);
  const selected = [
    ...columns.map(({ value, name }) => sql`${value} AS ${name}`),
    ...columns.flatMap(({ filled }, index) => (filled ? [sql`${filled} AS _hc_filled_${index}`] : [])),
  ];
  const select = sql`SELECT
  ${list(selected, ',\n')},
  cityHash64(toString(tuple(${list(columns.map(({ name }) => name))}))) AS ${SEQUENCE}
FROM ${relation} AS ${SOURCE}${final ? sql` FINAL` : sql``}`;
  const given = subquery(guards.length > 0 ? sql`${select}\nWHERE ${allOf(guards)}` : select);
  if (!hasRowExpressions(view)) return { view, from: given, distinct: false };
  // The required columns come first, so each has the same index in both lists.
  const stored = viewColumns(view).map(({ stored, required }, index) => {
    const name = identifier(stored);
    if (!required) return sql`_hc_kept.${name} AS ${name}`;
    return sql`${columns[index]?.filled ? sql`_hc_filled_${index}` : sql`assumeNotNull(_hc_kept.${name})`} AS ${name}`;
  });
  const kept = sql`SELECT ${list([...stored, SEQUENCE])}\nFROM ${keptRows(view, given, true)} AS _hc_kept`;
  return { view, from: subquery(kept), distinct: false };
}

/** The history of a log that regroups the events of `parent`. */
export function regroupedHistory(view: View, parent: History): History {
  if (view.kind !== 'events') throw new Error(`${view.name} is a table, and cannot regroup events`);
  const copies = regroupedCopies(view, parent.from);
  return {
    view,
    from: keptCopies(view, copies),
    distinct: false,
    allCopies: view.id === undefined ? undefined : copies,
  };
}

/** A view's history, built from the definitions alone, without asking the database about the source. */
export function historyOf(site: Site, view: View, table = offlineTable(site, view)): History {
  const parent = parentLog(view);
  if (parent) return regroupedHistory(view, historyOf(site, parent));
  const relation = sourceRelation(view.source);
  if (relation) return inPlaceHistory(view, relation);
  const replacing = view.kind === 'table' && viewColumns(view).some(({ required }) => required);
  return { view, from: replacing ? sql`${table} FINAL` : table, distinct: replacing };
}
