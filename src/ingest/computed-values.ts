import { SEQUENCE, viewColumns } from '../compiler/tables/columns.js';
import { keptRows } from '../compiler/tables/computed-rows.js';
import { hasRowExpressions, isComputed } from '../definitions/computed-fields.js';
import type { EventLog, View } from '../definitions/model.js';
import { type Engine, isEngineError } from '../engine/engine.js';
import { mayComeFromUserSql } from '../engine/error-advice.js';
import { inlineRows } from '../engine/row-binary.js';
import { tryConditions } from '../live/feed.js';
import { HindcastError, present } from '../shared/errors.js';
import { ROW, subquery } from '../sql/relation.js';
import { identifier, list, type Sql, sql } from '../sql/sql.js';
import { nullableType, plainType } from '../values/sql-types.js';
import { asNumber, type Value } from '../values/value.js';

const ROWS_PER_QUERY = 10_000;

/** If a view's expressions failed on the values that a caller sent, says so as a fault of the input. */
export function asFaultOfRows(error: unknown, label: string, view: View): unknown {
  if (!isEngineError(error) || !(error.code.startsWith('FUNCTION_THROW_IF') || mayComeFromUserSql(error.code))) {
    return error;
  }
  return new HindcastError(`${label}: the expressions of ${view.name} fail on these values. ${error.message}`);
}

/**
 * Leaves out the pushed rows that fail the source's `where`, and fills in the computed columns of the others.
 * ClickHouse does both, with the SQL that loads and writes use. Each row is in the order of `viewColumns`.
 */
export async function keptPushedRows(
  engine: Engine,
  view: View,
  rows: readonly (readonly Value[])[],
  label: string,
): Promise<readonly (readonly Value[])[]> {
  if (!hasRowExpressions(view)) return rows;
  const columns = viewColumns(view);
  const isGiven = columns.map(({ field }) => !isComputed(field));
  const declared = columns
    .filter((_, at) => isGiven[at])
    .map(({ stored, field }) => ({ name: stored, type: nullableType(field.type).text }));
  const computed = columns.flatMap(({ stored }, at) => (isGiven[at] ? [] : [sql`${identifier(stored)} AS _hc_${at}`]));
  const kept: Value[][] = [];
  for (let start = 0; start < rows.length; start += ROWS_PER_QUERY) {
    const some = rows.slice(start, start + ROWS_PER_QUERY);
    const given = some.map((row, index) => [index, ...row.filter((_, at) => isGiven[at])]);
    const from = keptRows(view, inlineRows([{ name: ROW.text, type: 'UInt64' }, ...declared], given));
    const results = await engine
      .query(sql`SELECT ${list([ROW, ...computed])} FROM ${from} ORDER BY ${ROW}`)
      .catch((error: unknown) => Promise.reject(asFaultOfRows(error, label, view)));
    for (const result of results) {
      const row = present(some[asNumber(result[ROW.text])], 'pushed row');
      kept.push(row.map((value, at) => (isGiven[at] ? value : (result[`_hc_${at}`] ?? null))));
    }
  }
  return kept;
}

/** Rows in the order of `viewColumns`, as a relation in the shape of the view's history. */
function inlineHistory(view: View, rows: readonly (readonly Value[])[]): Sql {
  const columns = viewColumns(view).map(({ stored, field, required }) => ({
    name: stored,
    type: (required ? plainType(field.type) : nullableType(field.type)).text,
  }));
  return subquery(sql`SELECT *, toUInt64(0) AS ${SEQUENCE} FROM ${inlineRows(columns, rows)}`);
}

/** Refuses rows on which the `where` of a live log that they reach would fail. They have their computed columns. */
export async function tryOnLiveLogs(
  engine: Engine,
  view: View,
  live: readonly EventLog[],
  rows: readonly (readonly Value[])[],
  label: string,
): Promise<void> {
  if (rows.length === 0) return;
  await tryConditions(engine, live, () => inlineHistory(view, rows)).catch((error: unknown) =>
    Promise.reject(asFaultOfRows(error, label, view)),
  );
}
