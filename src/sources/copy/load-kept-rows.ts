import { givenColumns, SEQUENCE, viewColumns } from '../../compiler/tables/columns.js';
import { emptyAfterWhere, keptRows } from '../../compiler/tables/computed-rows.js';
import { incomingColumns } from '../../compiler/tables/offline-table.js';
import { hasRowExpressions } from '../../definitions/computed-fields.js';
import type { View } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import type { Destination } from '../../files/part-loader.js';
import { HindcastError } from '../../shared/errors.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { asNumber } from '../../values/value.js';
import type { ListedPart } from './part-listing.js';

/** Refuses a row that the `where` keeps although a key or a time of it is empty, and names the part that holds it. */
async function refuseEmpty(
  { engine }: Workspace,
  view: View,
  rows: Sql,
  parts: readonly ListedPart[],
  { firstPosition, stride }: Destination,
): Promise<void> {
  const required = givenColumns(view).filter((column) => column.required);
  if (view.source.where === undefined || required.length === 0) return;
  const empty = required.map(({ stored }) => sql`${identifier(stored)} IS NULL`);
  const [found] = await engine.query(sql`SELECT indexOf([${list(empty)}], 1) AS _hc_column,
  intDiv(${SEQUENCE} - ${firstPosition}, ${stride}) AS _hc_part
FROM ${rows} WHERE ${list(empty, ' OR ')} ORDER BY ${SEQUENCE} LIMIT 1`);
  const column = found && required[asNumber(found._hc_column) - 1];
  if (!column) return;
  const place = parts[asNumber(found._hc_part)]?.name ?? 'its source';
  throw new HindcastError(`${view.name}: in ${place}, ${emptyAfterWhere(column)}`);
}

/**
 * Runs a source's `load`, and fills `destination` with the rows that pass its `where`, with their computed columns.
 * The source itself needs to know of neither.
 */
export async function loadKeptRows<Memo>(
  workspace: Workspace,
  view: View,
  parts: readonly ListedPart[],
  destination: Destination,
  load: (destination: Destination) => Promise<Memo>,
): Promise<Memo> {
  if (!hasRowExpressions(view)) return load(destination);
  const given = await workspace.stageEmpty('given', incomingColumns(view));
  const memo = await load({ ...destination, table: given });
  const rows = keptRows(view, given);
  workspace.suspects.add(`the "where" or an "sql" of ${view.name}`, () => rows);
  await refuseEmpty(workspace, view, rows, parts, destination);
  const columns = viewColumns(view).map(({ stored, required }) =>
    required ? sql`assumeNotNull(${identifier(stored)})` : identifier(stored),
  );
  const select = sql`SELECT ${list([...columns, SEQUENCE])} FROM ${rows}`;
  await workspace.engine.execute(sql`INSERT INTO ${destination.table}\n${select}`, destination.settings);
  return memo;
}
