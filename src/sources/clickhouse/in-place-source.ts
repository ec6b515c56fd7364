import { viewColumns } from '../../compiler/tables/columns.js';
import {
  type History,
  type InPlaceSource,
  inPlaceHistory,
  inPlaceRelation,
  tableNameOf,
} from '../../compiler/tables/history.js';
import { readSourceColumn, type SourceColumn } from '../../compiler/tables/source-column.js';
import type { View } from '../../definitions/model.js';
import { type DescribedColumn, describe } from '../../engine/describe.js';
import { isEngineError } from '../../engine/engine.js';
import type { Project } from '../../engine/workspace.js';
import { HindcastError } from '../../shared/errors.js';
import type { Problem } from '../../shared/problem.js';
import { quote, suggest } from '../../shared/wording.js';
import { literal, sql } from '../../sql/sql.js';

const EVERY_COLUMN = { asterisk_include_materialized_columns: 1, asterisk_include_alias_columns: 1 };

/** Until such a table has merged, it holds rows that it does not mean. */
async function needsFinal({ engine }: Project, source: InPlaceSource): Promise<boolean> {
  if (source.kind !== 'table') return false;
  const { database, name } = tableNameOf(source.table);
  const rows = await engine.query(sql`SELECT 1 FROM system.tables
WHERE database = ${database === undefined ? sql`currentDatabase()` : literal(database)} AND name = ${literal(name)}
  AND match(engine, '(Replacing|Collapsing|Summing|Aggregating|Coalescing)MergeTree$')`);
  return rows.length > 0;
}

/** How to read each of a view's columns from its source, and what stands in the way. It reads no rows. */
export async function inspectSource(
  { engine }: Project,
  view: View,
  source: InPlaceSource,
): Promise<{ columns: SourceColumn[]; problems: Problem[] }> {
  const path = [view.kind === 'table' ? 'tables' : 'events', view.name];
  const label = source.kind === 'table' ? source.table : 'the query';
  let described: DescribedColumn[];
  try {
    described = await describe(engine, sql`SELECT * FROM ${inPlaceRelation(source)}`, EVERY_COLUMN);
  } catch (error) {
    if (!isEngineError(error)) throw error;
    const message = `${label} cannot be read: ${error.reason}`;
    return { columns: [], problems: [{ path: [...path, 'source', source.kind], message }] };
  }
  const names = described.map(({ name }) => name);
  const columns: SourceColumn[] = [];
  const problems: Problem[] = [];
  for (const column of viewColumns(view)) {
    const { field, role } = column;
    const found = described.find(({ name }) => name === field.column);
    const read = found && readSourceColumn(view, column, found.type, source);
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

/** Checks that a source has the declared columns and types, and reads it accordingly. */
export async function openInPlaceSource(project: Project, view: View, source: InPlaceSource): Promise<History> {
  const [{ columns, problems }, final] = await Promise.all([
    inspectSource(project, view, source),
    needsFinal(project, source),
  ]);
  if (problems.length > 0)
    throw new HindcastError(problems.map(({ message }) => `${view.name}: ${message}`).join('\n'));
  return inPlaceHistory(view, source, columns, final);
}
