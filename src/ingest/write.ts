import { onlineRows } from '../compiler/materialization.js';
import { offlineTable } from '../compiler/site.js';
import { SEQUENCE } from '../compiler/tables/columns.js';
import { findView, type Model, type View } from '../definitions/model.js';
import { onlineLock, withLock } from '../engine/locks/lock.js';
import type { Workspace } from '../engine/workspace.js';
import { type InputSource, openInput } from '../files/open-input.js';
import { liveLogsFedBy } from '../live/feed.js';
import { currentView, requireApplied } from '../registry/registry.js';
import { HindcastError, messageOf } from '../shared/errors.js';
import { now } from '../shared/instant.js';
import { subquery } from '../sql/relation.js';
import { sql } from '../sql/sql.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import type { ReadOptions } from '../values/read-options.js';
import { instantLiteral } from '../values/sql-types.js';
import { requireWritable } from './append.js';
import { stageBatch, storeBatch, type WriteMode } from './write-batch.js';

export interface WriteTarget extends ReadOptions {
  /** A table or log with no source. */
  readonly table: string;
  /** Also puts the rows online. For tables, since a live log's events always go online. */
  readonly online?: boolean;
}

export interface WriteRowsOptions extends WriteTarget {
  readonly input: InputSource;
  /** `merge`, the default, replaces rows with equal keys and times. `overwrite` replaces the whole history. */
  readonly mode?: WriteMode;
}

export interface Written {
  readonly rows: number;
  /** True if exactly these events were written to the log before. They are not counted twice. */
  readonly repeated: boolean;
}

export function writableView(model: Model, { table, online }: WriteTarget): View {
  const view = findView(model, table);
  requireWritable(view);
  if (online && liveLogsFedBy(model, view).length > 0) return view;
  if (online && view.kind === 'events') {
    throw new HindcastError(`${table} is an event log, whose aggregations go online by materialize. Drop --online.`);
  }
  if (online && !view.online) throw new HindcastError(`${table} has "online: false". Remove that, or drop --online.`);
  return view;
}

/**
 * Copies to the online store the rows of a table whose sequence is `from` or greater. They are read back from the
 * history, so the online values are exactly the stored ones.
 */
export async function publishWritten(workspace: Workspace, name: string, from: bigint, mode: WriteMode): Promise<void> {
  try {
    const store = await onlineStoreOf(workspace);
    await withLock(workspace, onlineLock({ name }, mode === 'merge'), 'write', async () => {
      const { view } = await currentView(workspace, name);
      const written = sql`SELECT * FROM ${offlineTable(workspace.site, view)} WHERE ${SEQUENCE} >= ${from}`;
      const span = { end: instantLiteral(now()), runAt: sql`${from}` };
      const rows = onlineRows({ view, from: subquery(written), distinct: false }, span);
      await store.create(workspace, view);
      await (mode === 'merge' ? store.merge(workspace, view, rows) : store.replace(workspace, view, rows));
    });
  } catch (error) {
    if (!(error instanceof HindcastError)) throw error;
    throw new HindcastError(
      `the rows were written, but are not online until materialize runs: ${messageOf(error)}`,
      'store',
    );
  }
}

export async function write(workspace: Workspace, options: WriteRowsOptions): Promise<Written> {
  const { mode = 'merge' } = options;
  if (mode !== 'merge' && mode !== 'overwrite') throw new HindcastError('the mode of a write is merge or overwrite.');
  const view = writableView((await requireApplied(workspace)).model, options);
  workspace.reporter.progress(`writing to ${view.name}`);
  const batch = await stageBatch(workspace, view, await openInput(workspace, options.input, options));
  const { firstSequence, repeated } = await storeBatch(workspace, batch, mode);
  if (options.online && view.kind === 'table') await publishWritten(workspace, view.name, firstSequence, mode);
  return { rows: batch.rows, repeated };
}
