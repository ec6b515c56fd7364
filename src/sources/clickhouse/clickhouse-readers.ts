import { givenColumns } from '../../compiler/tables/columns.js';
import { type History, inPlaceHistory } from '../../compiler/tables/history.js';
import { readBeforeWhere, SOURCE, type SourceColumn } from '../../compiler/tables/source-column.js';
import type { View } from '../../definitions/model.js';
import type { QuerySource } from '../../definitions/sources/query.js';
import { readOptionsOf, sourceRelation } from '../../definitions/sources/source-kinds.js';
import { type TableSource, tableNameOf } from '../../definitions/sources/table.js';
import { type DescribedColumn, describe } from '../../engine/describe.js';
import { isEngineError } from '../../engine/engine.js';
import { withAdvice } from '../../engine/error-advice.js';
import type { Project } from '../../engine/workspace.js';
import { anchoredQuery } from '../../files/query-files.js';
import { HindcastError, present } from '../../shared/errors.js';
import type { Problem } from '../../shared/problem.js';
import { quote, suggest } from '../../shared/wording.js';
import { identifier, literal, type Sql, sql } from '../../sql/sql.js';
import { findPath } from '../../values/parsing/nested-value.js';
import type { SourceReader } from '../source-reader.js';

const EVERY_COLUMN = { asterisk_include_materialized_columns: 1, asterisk_include_alias_columns: 1 };

function tableRelation(source: TableSource): Sql {
  return present(sourceRelation(source), 'relation of a source');
}

/** Relative paths in a source's query start from the repo, as those of a `file` source do. */
function queryRelation(project: Project, view: View, { query }: QuerySource, mayBeEmpty = false): Promise<Sql> {
  return anchoredQuery(project, query, { label: `the query of ${view.name}`, folder: project.dir, mayBeEmpty });
}

/** Whether the table's engine replaces or combines rows when it merges parts. Without FINAL, old rows would show. */
async function needsFinal({ engine }: Project, source: TableSource): Promise<boolean> {
  const { database, name } = tableNameOf(source);
  const rows = await engine.query(sql`SELECT 1 FROM system.tables
WHERE database = ${database === undefined ? sql`currentDatabase()` : literal(database)} AND name = ${literal(name)}
  AND match(engine, '(Replacing|Collapsing|Summing|Aggregating|Coalescing)MergeTree$')`);
  return rows.length > 0;
}

/** Works out how to read each declared column, and reports those that cannot be read. `label` names the source. */
async function inspectSource(
  { engine }: Project,
  view: View,
  relation: Sql,
  label: string,
): Promise<{ columns: SourceColumn[]; problems: Problem[] }> {
  const path = [view.kind === 'table' ? 'tables' : 'events', view.name];
  const { source } = view;
  let described: DescribedColumn[];
  try {
    described = await describe(engine, sql`SELECT * FROM ${relation}`, EVERY_COLUMN);
  } catch (error) {
    if (!isEngineError(error)) throw error;
    const message = `${label} cannot be read: ${withAdvice(error.code, error.reason)}`;
    return { columns: [], problems: [{ path: [...path, 'source', source.kind], message }] };
  }
  const names = described.map(({ name }) => name);
  const cells = new Map(described.map(({ name, type }) => [name, { value: sql`${SOURCE}.${identifier(name)}`, type }]));
  const columns: SourceColumn[] = [];
  const problems: Problem[] = [];
  for (const column of givenColumns(view)) {
    const { field, role } = column;
    const found = findPath(field.column, (name) => cells.get(name));
    const read = found && readBeforeWhere(view, column, found, readOptionsOf(source));
    if (read) {
      columns.push(read);
      continue;
    }
    const message = found
      ? `the column ${quote(field.column)} of ${label} is ${found.type}, which cannot be read as ${field.type}. Declare another type, or convert it in a "query".`
      : `${label} has no column ${quote(field.column)}. ${suggest(field.column, names)}`;
    const place = role === 'value' ? [view.kind === 'table' ? 'features' : 'columns', field.name] : ['source'];
    problems.push({ path: [...path, ...place], onKey: true, message });
  }
  return { columns, problems };
}

/** Checks that the source has the declared columns and types, and builds the query that reads them. */
async function openInPlace(
  project: Project,
  view: View,
  relation: Sql,
  label: string,
  final: boolean | Promise<boolean>,
): Promise<History> {
  const [{ columns, problems }, useFinal] = await Promise.all([inspectSource(project, view, relation, label), final]);
  if (problems.length > 0)
    throw new HindcastError(problems.map(({ message }) => `${view.name}: ${message}`).join('\n'));
  return inPlaceHistory(view, relation, columns, useFinal);
}

export const tableReader: SourceReader<TableSource> = {
  open: (project, view, source) =>
    openInPlace(project, view, tableRelation(source), source.table, needsFinal(project, source)),
  check: async (project, view, source) =>
    (await inspectSource(project, view, tableRelation(source), source.table)).problems,
};

export const queryReader: SourceReader<QuerySource> = {
  open: async (project, view, source) =>
    openInPlace(project, view, await queryRelation(project, view, source), 'the query', false),
  // The files may arrive after the apply.
  check: async (project, view, source) =>
    (await inspectSource(project, view, await queryRelation(project, view, source, true), 'the query')).problems,
};
