import { databaseOf, offlineName, offlineTable } from '../../compiler/site.js';
import { historyOf } from '../../compiler/tables/history.js';
import type { View } from '../../definitions/model.js';
import type { FileSource } from '../../definitions/sources/file.js';
import { historyLock, withLock } from '../../engine/locks/lock.js';
import { exchangeTables } from '../../engine/tables.js';
import type { Workspace } from '../../engine/workspace.js';
import { fingerprintFiles, matchFiles } from '../../files/source-files.js';
import { currentView } from '../../registry/registry.js';
import { digest } from '../../shared/digest.js';
import { HindcastError } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { literal, sql } from '../../sql/sql.js';
import { copyShape, loadsAlike } from '../copy-shape.js';
import type { SourceReader } from '../source-reader.js';
import { loadFiles } from './load-files.js';

/** Raise this when a fix changes the rows that the same files give, so that existing copies are loaded again. */
const READER_VERSION = 2;

/**
 * Loads the files into the view's table, unless it is up to date. The table's comment holds a digest of the files and
 * the definition that it was loaded from, so swapping in a new table replaces the rows and that digest atomically.
 */
async function refreshCopy(workspace: Workspace, view: View, source: FileSource): Promise<void> {
  const { dir, engine, site } = workspace;
  const names = matchFiles(dir, source.path);
  if (names.length === 0) {
    throw new HindcastError(
      `${view.name}: no file matches ${quote(source.path)} in ${dir}. Restore it, or change the source.`,
    );
  }
  const files = fingerprintFiles(dir, names);
  const wanted = digest([READER_VERSION, files, ...copyShape(view)]);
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
  // During the load, an apply may have changed the table's columns, or made it a table that users write to.
  await withLock(workspace, historyLock(view, true), 'load', async () => {
    const current = (await currentView(workspace, view.name)).view;
    if (!loadsAlike(current, view)) {
      throw new HindcastError(`an apply changed ${view.name} while its files were being read. Run the command again.`);
    }
    await exchangeTables(workspace, staged, offlineTable(site, view));
  });
}

/** Keeps a copy of the files' rows in the view's table, and loads it again whenever a file changes. */
export const fileReader: SourceReader<FileSource> = {
  async open(workspace, view, source) {
    await refreshCopy(workspace, view, source);
    const history = historyOf(workspace.site, view);
    // The load has already dropped replaced rows. FINAL would still spend time looking for them in an unmerged part.
    return workspace.engine.kind === 'embedded' ? { ...history, from: offlineTable(workspace.site, view) } : history;
  },
};
