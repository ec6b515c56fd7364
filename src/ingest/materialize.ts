import { onlineRows } from '../compiler/materialization.js';
import { findView, isLive } from '../definitions/model.js';
import { onlineLock, withLock } from '../engine/locks/lock.js';
import type { Workspace } from '../engine/workspace.js';
import { rebuildLive } from '../live/rebuild.js';
import { readMaterializations, saveMaterialization } from '../registry/materializations.js';
import { currentView, lineageOf, requireApplied } from '../registry/registry.js';
import { HindcastError } from '../shared/errors.js';
import { formatInstant, type Instant, now, requireInstant, type TimeInput } from '../shared/instant.js';
import { openHistory } from '../sources/open-history.js';
import { sql } from '../sql/sql.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import { runSequence } from '../stores/run-sequence.js';
import { instantLiteral } from '../values/sql-types.js';
import { newRows } from './new-rows.js';

export interface MaterializeOptions {
  /** Default: now. */
  readonly end?: TimeInput;
  /** Leaves out a table's rows before this time. */
  readonly start?: TimeInput;
  /** Default: every online table and log. */
  readonly tables?: readonly string[];
  /** Rebuilds the online rows. This drops every row that the history lacks, and allows an earlier `end` than before. */
  readonly full?: boolean;
}

export interface Materialized {
  readonly table: string;
  /** The online store now holds the table's data up to this time. */
  readonly end: string;
  /** How many stored rows had to be read. Absent if new rows cannot be told from old ones, and all were read. */
  readonly rowsRead?: number;
}

interface Run {
  readonly start?: Instant;
  readonly end: Instant;
  readonly full: boolean;
}

async function materializeView(workspace: Workspace, name: string, run: Run): Promise<Materialized> {
  const { applied, view } = await currentView(workspace, name);
  const [, lineage, basis = 0] = lineageOf(applied, name) ?? [];
  if (lineage === undefined) {
    throw new HindcastError(`${name} is not online. Remove its "online: false" and apply, or leave it out.`);
  }
  const online = await onlineStoreOf(workspace);
  const saved = (await readMaterializations(workspace, applied)).get(name);
  // Each run starts in a later millisecond than the last, even if the clock has gone back, so `runSequence` increases.
  const ranAt = saved && saved.ranAt + 1000n > now() ? saved.ranAt + 1000n : now();
  if (isLive(view)) {
    await rebuildLive(workspace, view, run.end);
    await saveMaterialization(workspace, lineage, { end: run.end, ranAt, store: 'live', basis });
    return { table: name, end: formatInstant(run.end) };
  }
  await online.create(workspace, view);
  const store = await online.identity(workspace, view);
  const last = saved?.store === store && !run.full ? saved : undefined;
  const whole = run.start === undefined || view.kind === 'events' || !view.timestamp;
  const builtOn = saved?.basis ?? 0;
  // A log is always rebuilt: all its windows move with `end`, and a re-sent id can leave a key with no events.
  const rebuilds = run.full || view.kind === 'events' || (whole && builtOn !== basis);
  const earlier =
    !rebuilds && last?.cursor && (await online.hasRun(workspace, view, last.ranAt)) ? last.cursor : undefined;
  const reached = last && last.end > run.end ? last.end : run.end;
  const history = await openHistory(workspace, view);
  // Rows may have left a source that was loaded again in full. They are the online rows that this run does not write.
  const reloaded = history.copy !== undefined && history.copy.generation !== earlier?.table;
  const sweeps = reloaded && whole && !rebuilds && (await online.hasRows(workspace, view));
  const end = rebuilds || sweeps ? reached : run.end;
  const work = await newRows(workspace, history, end, earlier);
  if (work.history) {
    const start = run.start === undefined ? undefined : instantLiteral(run.start);
    const sequence = runSequence(ranAt);
    const rows = onlineRows(work.history, { start, end: instantLiteral(end), runAt: sql`${sequence}` });
    // Clear the cursor first. If this process died just after the rebuild, it would mark dropped rows as still online.
    if (rebuilds && saved?.cursor) {
      await saveMaterialization(workspace, lineage, { ...saved, ranAt: saved.ranAt + 1n, cursor: undefined });
    }
    await (rebuilds ? online.replace(workspace, view, rows) : online.merge(workspace, view, rows));
    // A row that has left may have outranked the one that is now its key's newest, which must then be stored again.
    if (sweeps && (await online.dropEarlierRuns(workspace, view, sequence))) await online.merge(workspace, view, rows);
  }
  const cursor = whole ? work.cursor : earlier;
  if (cursor) await online.noteRun(workspace, view, ranAt);
  await saveMaterialization(workspace, lineage, {
    end: reached,
    ranAt,
    store,
    basis: rebuilds ? basis : builtOn,
    hadRows: view.kind === 'events' ? await online.hasRows(workspace, view) : undefined,
    cursor,
  });
  return { table: name, end: formatInstant(reached), rowsRead: work.rowsRead };
}

export async function materialize(workspace: Workspace, options: MaterializeOptions): Promise<Materialized[]> {
  const end = options.end === undefined ? now() : requireInstant(options.end, '--end');
  const start = options.start === undefined ? undefined : requireInstant(options.start, '--start');
  if (end > now())
    throw new HindcastError(`--end ${formatInstant(end)} is in the future. Leave it out to materialize up to now.`);
  if (start !== undefined && start > end)
    throw new HindcastError(`--start ${formatInstant(start)} is after the end, ${formatInstant(end)}. Swap them.`);
  const { model } = await requireApplied(workspace);
  const views = options.tables?.map((name) => findView(model, name)) ?? model.views.filter((view) => view.online);
  const done: Materialized[] = [];
  const failures: HindcastError[] = [];
  for (const view of new Set(views)) {
    workspace.reporter.progress(`materializing ${view.name}`);
    try {
      const run = { start, end, full: options.full ?? false };
      done.push(
        await withLock(workspace, onlineLock(view), 'materialize', () => materializeView(workspace, view.name, run)),
      );
    } catch (error) {
      // One broken source must not leave every other table stale.
      if (!(error instanceof HindcastError) || error.kind === 'unavailable' || workspace.signal?.aborted) throw error;
      failures.push(await workspace.suspects.blame(error));
    }
  }
  const [failure] = failures;
  if (!failure) return done;
  const others = done.length > 0 ? [`These were materialized: ${done.map(({ table }) => table).join(', ')}.`] : [];
  throw new HindcastError([...new Set(failures.map(({ message }) => message)), ...others].join('\n'), failure.kind);
}
