import { databaseOf, offlineName, offlineTable } from '../../compiler/site.js';
import { viewColumns } from '../../compiler/tables/columns.js';
import { type History, historyOf } from '../../compiler/tables/history.js';
import type { View } from '../../definitions/model.js';
import { historyLock, withLock } from '../../engine/locks/lock.js';
import { exchangeTables } from '../../engine/tables.js';
import type { Workspace } from '../../engine/workspace.js';
import { fingerprintFiles, matchFiles } from '../../files/source-files.js';
import { currentView } from '../../registry/registry.js';
import { digest } from '../../shared/digest.js';
import { HindcastError } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { literal, sql } from '../../sql/sql.js';
import { viewRequests } from '../load-view.js';
import { type FileSource, loadFiles } from './load-files.js';

/** Rises when a correction can give other rows for the same files, so that tables loaded before it are loaded again. */
const READER_EDITION = 2;

/** All that a loaded table depends on, beside the files. */
function shapeOf(view: View): unknown[] {
  return [view.kind, view.source, viewRequests(view), viewColumns(view).map(({ stored }) => stored)];
}

/** Whether a table that was loaded under one definition fits another. */
export function loadsAlike(first: View, second: View): boolean {
  return digest(shapeOf(first)) === digest(shapeOf(second));
}

/**
 * Makes a view's table hold what its files hold now. The table's comment names what it was loaded from, so the rows
 * and the record of them change in one step.
 */
async function refreshFileSource(workspace: Workspace, view: View, source: FileSource): Promise<void> {
  const { dir, engine, site } = workspace;
  const names = matchFiles(dir, source.path);
  if (names.length === 0) {
    throw new HindcastError(
      `${view.name}: no file matches ${quote(source.path)} in ${dir}. Restore it, or change the source.`,
    );
  }
  const files = fingerprintFiles(dir, names);
  const wanted = digest([READER_EDITION, files, ...shapeOf(view)]);
  const [loaded] = await engine.query(
    sql`SELECT comment FROM system.tables WHERE database = ${literal(databaseOf(site))} AND name = ${literal(offlineName(view))}`,
  );
  if (loaded?.comment === wanted) return;
  const staged = await loadFiles(workspace, view, source, names, wanted);
  if (fingerprintFiles(dir, names) !== files) {
    throw new HindcastError(
      `${view.name}: ${quote(source.path)} changed while it was being read. Run the command again.`,
    );
  }
  // An apply may have given the table another shape meanwhile, or written rows.
  await withLock(workspace, historyLock(view, true), 'load', async () => {
    const current = (await currentView(workspace, view.name)).view;
    if (!loadsAlike(current, view)) {
      throw new HindcastError(`an apply changed ${view.name} while its files were being read. Run the command again.`);
    }
    await exchangeTables(workspace, staged, offlineTable(site, view));
  });
}

/** A view's rows as its files hold them now. */
export async function openFileSource(workspace: Workspace, view: View, source: FileSource): Promise<History> {
  await refreshFileSource(workspace, view, source);
  const history = historyOf(workspace.site, view);
  // The load has left no replaced rows, but FINAL would still look for them in a part that was never merged.
  return workspace.engine.kind === 'embedded' ? { ...history, from: offlineTable(workspace.site, view) } : history;
}
