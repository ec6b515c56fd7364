import type { Source, View } from '../../definitions/model.js';
import { subquery } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql, userSql } from '../../sql/sql.js';
import { offlineTable, type Site } from '../site.js';
import { SEQUENCE, viewColumns } from './columns.js';
import { castSourceColumn, SOURCE, type SourceColumn } from './source-column.js';

/** Every row of a view, wherever it is kept, in the shape of `viewColumns` with `SEQUENCE`. */
export interface History {
  readonly view: View;
  /** Can follow `FROM`, with no alias after it. */
  readonly from: Sql;
  /** No two rows share their keys, time and created time. */
  readonly distinct: boolean;
  /** A log whose copies of an id are ranked already, so that it holds `REPLACED` too. */
  readonly ranked?: boolean;
}

export type InPlaceSource = Extract<Source, { kind: 'table' | 'query' }>;

export function isInPlace(source: Source): source is InPlaceSource {
  return source.kind === 'table' || source.kind === 'query';
}

export function tableNameOf(table: string): { database?: string; name: string } {
  const dot = table.indexOf('.');
  return dot < 0 ? { name: table } : { database: table.slice(0, dot), name: table.slice(dot + 1) };
}

/** A source that is read in place, to follow `FROM`. */
export function inPlaceRelation(source: InPlaceSource): Sql {
  if (source.kind === 'query') return userSql(source.query);
  const { database, name } = tableNameOf(source.table);
  return database === undefined ? identifier(name) : identifier(database, name);
}

export function inPlaceHistory(
  view: View,
  source: InPlaceSource,
  columns: readonly SourceColumn[] = viewColumns(view).map((column) => castSourceColumn(column, source)),
  final = false,
): History {
  const guards = columns.flatMap(({ guard }) => guard ?? []);
  const selected = columns.map(({ value, name }) => sql`${value} AS ${name}`);
  const select = sql`SELECT
  ${list(selected, ',\n')},
  cityHash64(toString(tuple(${list(columns.map(({ name }) => name))}))) AS ${SEQUENCE}
FROM ${inPlaceRelation(source)} AS ${SOURCE}${final ? sql` FINAL` : sql``}`;
  return { view, from: subquery(guards.length > 0 ? sql`${select}\nWHERE ${allOf(guards)}` : select), distinct: false };
}

/** A view's history as the definitions alone tell it. */
export function historyOf(site: Site, view: View, table = offlineTable(site, view)): History {
  if (isInPlace(view.source)) return inPlaceHistory(view, view.source);
  const replacing = view.kind === 'table' && viewColumns(view).some(({ required }) => required);
  return { view, from: replacing ? sql`${table} FINAL` : table, distinct: replacing };
}
