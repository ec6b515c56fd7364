import { keyColumns, SEQUENCE } from '../compiler/tables/columns.js';
import type { History } from '../compiler/tables/history.js';
import type { HeldLock } from '../engine/locks/lock.js';
import { type Project, type Workspace, withWorkspace } from '../engine/workspace.js';
import type { Instant } from '../shared/instant.js';
import { subquery } from '../sql/relation.js';
import { list, type Sql, sql } from '../sql/sql.js';
import type { LiveSpace } from '../stores/live-space.js';
import { asNumber } from '../values/value.js';
import { applyChanges } from './apply-changes.js';
import { buildAllKeys, buildSomeKeys, freshTag, type Target } from './build-keys.js';
import { changedKeys, losingKeys, type NewRows } from './changes-sql.js';
import { fedTable, historyFrom } from './event-sql.js';
import { type Header, laterEdition, type Position, saveHeader } from './header.js';
import { horizonNow } from './key-state.js';
import type { Layout } from './layout.js';

// The history is the truth, and the online state follows it. Whoever holds the exclusive lock on the history adds rows
// with sequences above all earlier ones, so "everything up to this sequence" says exactly what is online. The header
// advances only after every key has, so the next holder finishes what a killed one began. A row that breaks the order,
// such as an insert that outlives its killed client, shows in the count of rows, and the log is then built again.

export const START: Position = { through: 0n, rows: 0 };

/** A pinned space, with what its contents mean. */
export interface Place {
  readonly space: LiveSpace;
  readonly layout: Layout;
}

/** Where the history in `table` has got to, and how many of its rows come after `known`. */
export async function measureHistory(
  { engine }: Project,
  table: Sql,
  known: Position,
): Promise<Position & { readonly added: number }> {
  const [row] = await engine.query(sql`SELECT count() AS _hc_added, max(${SEQUENCE}) AS _hc_through,
  (SELECT count() FROM ${table}) AS _hc_rows
FROM ${table} WHERE ${SEQUENCE} > ${known.through}`);
  const added = asNumber(row?._hc_added);
  const through = added > 0 ? BigInt(String(row?._hc_through)) : known.through;
  return { added, through, rows: asNumber(row?._hc_rows) };
}

export function historyUpTo({ log }: Layout, table: Sql, through: bigint): History {
  return historyFrom(log, subquery(sql`SELECT * FROM ${table} WHERE ${SEQUENCE} <= ${through}`));
}

/** Builds a generation that nothing reads yet, and returns its header. `history` must end at `position`. */
export async function buildGeneration(
  workspace: Workspace,
  place: Place,
  history: History,
  { through, rows }: Position,
  end: Instant | undefined,
): Promise<Header> {
  const generation = freshTag();
  await place.space.begin(generation);
  const dropped = await buildAllKeys(workspace, { ...place, generation, through, horizon: horizonNow(end) }, history);
  return { generation, edition: 0n, through, rows, end, dropped };
}

async function takeIn(project: Project, target: Target, header: Header, rows: NewRows, added: number): Promise<void> {
  const { layout } = target;
  const { log } = layout;
  const some = added > layout.sizes.rowsInMemory ? undefined : await applyChanges(project, target, header, rows);
  if (some?.length === 0) return;
  const history = historyUpTo(layout, rows.table, rows.through);
  await withWorkspace(project, async (workspace) => {
    const keys = log.keys.length > 0 ? await workspace.stage('keys', changedKeys(log, rows, some)) : undefined;
    const keyFilter = keys ? [sql`(${list(keyColumns(log))}) IN (SELECT * FROM ${keys})`] : [];
    const mayBeEmpty = some ?? (log.id === undefined ? [] : losingKeys(log, rows));
    await buildSomeKeys(workspace, target, history, keyFilter, mayBeEmpty);
  });
}

/**
 * Brings the keys of a generation up to the history, whose exclusive lock the caller holds. Returns the header to save,
 * which may be of a new generation, or the same one if there was nothing to do.
 */
export async function advance(project: Project, place: Place, header: Header): Promise<Header> {
  const table = fedTable(project.site, place.layout.log);
  const { added, ...position } = await measureHistory(project, table, header);
  const { through, rows } = position;
  // Where most of the history is new, finding the keys that it changes would cost more than building them all.
  const isMostlyNew = added > place.layout.sizes.rowsInMemory && added > header.rows;
  // The count cannot show an overwrite of a log whose first write was cut short, since the header counts none of its rows.
  const mayBeReplaced = header.rows === 0 && (await place.space.count(header.generation)) > 0;
  if (rows !== header.rows + added || mayBeReplaced || isMostlyNew) {
    const history = historyUpTo(place.layout, table, through);
    return withWorkspace(project, (workspace) => buildGeneration(workspace, place, history, position, header.end));
  }
  if (added === 0) return header;
  const target = { ...place, generation: header.generation, through, horizon: horizonNow(header.end) };
  await takeIn(project, target, header, { table, after: header.through, through }, added);
  return { ...header, ...position };
}

/** Makes `next` the header that readers see, in place of `current`. */
export async function publish(
  { space }: Place,
  held: HeldLock,
  current: Header | undefined,
  next: Header,
): Promise<void> {
  await held.confirm();
  const edition = current?.generation === next.generation ? current.edition + 1n : laterEdition(current);
  await saveHeader(space, { ...next, edition });
}

/** Brings a live log that has a header up to its history, whose exclusive lock the caller holds. */
export async function catchUp(project: Project, place: Place, header: Header, held: HeldLock): Promise<void> {
  // A writer whose lock has lapsed could move a key past a row that the next holder is about to store.
  await held.confirm();
  // Without a header, readers are told that the log is lost, and writers no longer try to keep it up.
  if (!(await place.space.has(header.generation))) return place.space.removeHeader(laterEdition(header));
  const next = await advance(project, place, header);
  if (next === header) return;
  await publish(place, held, header, next);
  if (next.generation !== header.generation) await place.space.drop(header.generation);
}
