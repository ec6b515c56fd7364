import { offlineTable } from '../compiler/site.js';
import { BATCH, SEQUENCE, viewColumns } from '../compiler/tables/columns.js';
import { type EventLog, isLive, parentLog, type View } from '../definitions/model.js';
import { isWritable } from '../definitions/sources/source-kinds.js';
import type { Settings } from '../engine/engine.js';
import { type HeldLock, historyLock, withLock } from '../engine/locks/lock.js';
import type { Project } from '../engine/workspace.js';
import { catchUpAll, liveLogsFedBy, NotOnlineYet, openLiveLog } from '../live/feed.js';
import { currentView } from '../registry/registry.js';
import { digest } from '../shared/digest.js';
import { HindcastError } from '../shared/errors.js';
import { sql } from '../sql/sql.js';
import type { Value } from '../values/value.js';

/** Settings that make an insert atomic: a single block becomes a single part, which appears whole or not at all. */
export const ONE_BLOCK: Settings = {
  max_insert_threads: 1,
  max_insert_block_size: 2 ** 40,
  min_insert_block_size_rows: 2 ** 40,
  min_insert_block_size_bytes: 2 ** 40,
};

/** Thrown when an apply replaced the definition that the rows were checked against. Nothing has been written. */
export class DefinitionChanged extends HindcastError {
  constructor(view: View) {
    super(
      `an apply changed ${view.name} while rows were on their way to it. Nothing was written: send them again.`,
      'unavailable',
    );
  }
}

export function requireWritable(view: View): void {
  if (isWritable(view.source)) return;
  const parent = parentLog(view);
  if (parent) {
    throw new HindcastError(
      `${view.name} takes its events from ${parent.name}, so it cannot be written to. Add them to ${parent.name}.`,
    );
  }
  throw new HindcastError(
    `${view.name} takes its rows from its source, so it cannot be written to. Change the ${view.source.kind}, or remove "source".`,
  );
}

/** The views whose last write reached a live log. A writer can know that for sure only once it holds the lock. */
const feedsLive = new WeakSet<View>();

/** Runs a write, and then brings the live logs up to the history. If their store is down, nothing is written. */
async function feeding<T>(
  project: Project,
  view: View,
  logs: readonly EventLog[],
  held: HeldLock,
  write: () => Promise<T>,
): Promise<T> {
  const opened = await Promise.all(logs.map((log) => openLiveLog(project, log)));
  const result = await write();
  await catchUpAll(project, opened, held).catch((error: unknown) =>
    Promise.reject(error instanceof HindcastError ? new NotOnlineYet(view, error) : error),
  );
  return result;
}

/**
 * Runs `work` while no apply can change a view's table. An `exclusive` holder keeps out other writers too. So does one
 * whose rows reach `live` logs, and every row of the history is in those when this returns.
 */
export async function withHistory<T>(
  project: Project,
  view: View,
  exclusive: boolean,
  work: (held: HeldLock, live: readonly EventLog[]) => Promise<T>,
): Promise<T> {
  const layout = (one: View): string =>
    digest([one.kind, one.source.kind, viewColumns(one).map(({ stored, field }) => [stored, field.type, field.sql])]);
  const isAlone = exclusive || isLive(view) || feedsLive.has(view);
  const done = await withLock(project, historyLock(view, !isAlone), 'write', async (held) => {
    const current = await currentView(project, view.name);
    if (layout(current.view) !== layout(view)) throw new DefinitionChanged(view);
    const logs = liveLogsFedBy(current.applied.model, view);
    if (logs.length === 0) feedsLive.delete(view);
    else feedsLive.add(view);
    if (logs.length > 0 && !isAlone) return undefined;
    return { result: await feeding(project, view, logs, held, () => work(held, logs)) };
  });
  return done ? done.result : withHistory(project, view, true, work);
}

/** The next row's sequence: ClickHouse's clock in nanoseconds, or the last sequence plus 1 if the clock is behind. */
export async function nextSequence({ engine, site }: Project, view: View): Promise<bigint> {
  const clock = sql`toUInt64(toUnixTimestamp64Nano(now64(9)))`;
  const [row] = await engine.query(
    sql`SELECT greatest(${clock}, max(${SEQUENCE}) + 1) AS _hc_next FROM ${offlineTable(site, view)} WHERE ${SEQUENCE} >= ${clock}`,
  );
  return BigInt(String(row?._hc_next));
}

/** The insert of `appendRows`, for use inside `withHistory`. In a log, `marks` gives each row its `BATCH`. */
export function insertRows(
  { engine, site }: Project,
  view: View,
  rows: readonly (readonly Value[])[],
  first: bigint,
  marks?: readonly bigint[],
): Promise<void> {
  return engine.insert(
    offlineTable(site, view),
    [...viewColumns(view).map(({ stored }) => stored), SEQUENCE.text, ...(marks ? [BATCH.text] : [])],
    rows.map((row, index) => [...row, first + BigInt(index), ...(marks?.slice(index, index + 1) ?? [])]),
    ONE_BLOCK,
  );
}

/**
 * Stores rows that are already checked with one durable insert. Each has its values in the order of `viewColumns`.
 * Returns the first row's sequence. The other rows are numbered consecutively after it.
 */
export async function appendRows(project: Project, view: View, rows: readonly (readonly Value[])[]): Promise<bigint> {
  requireWritable(view);
  return withHistory(project, view, false, async (held) => {
    const first = await nextSequence(project, view);
    await held.confirm();
    await insertRows(project, view, rows, first);
    return first;
  }).catch((error: unknown) =>
    // Clients and proxies send a request again when the store is unavailable, and these events would then count twice.
    Promise.reject(error instanceof NotOnlineYet ? new HindcastError(error.message, 'store') : error),
  );
}
