import { resolve } from 'node:path';
import { viewColumns } from '../compiler/columns.js';
import { type History, historyOf } from '../compiler/history.js';
import { databaseOf, offlineName, offlineTable } from '../compiler/site.js';
import { offlineTableSpec } from '../compiler/tables.js';
import type { Source, View } from '../definitions/model.js';
import type { Settings } from '../engine/engine.js';
import { exchangeTables, mergeParts } from '../engine/tables.js';
import type { Workspace } from '../engine/workspace.js';
import { POSITION_BITS } from '../files/input.js';
import { openInput } from '../files/open-input.js';
import { fingerprintFiles, matchFiles } from '../files/source-files.js';
import { historyLock, withLock } from '../registry/lock.js';
import { currentView } from '../registry/registry.js';
import { digest } from '../shared/digest.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { literal, type Sql, sql } from '../sql/sql.js';
import { machineBytes } from './budget.js';
import { viewRequests } from './load-view.js';

type FileSource = Extract<Source, { kind: 'file' }>;

/** A block is sorted in memory and becomes one part. A load of many holds up to eight times its size. */
const LARGEST_BLOCK_BYTES = 1 << 30;

/** Lookups read one part several times faster than a few, and a part that is made whole needs no merge. */
function largeBlocks({ memoryLimit, engine }: Workspace): Settings {
  if (memoryLimit !== undefined || engine.kind !== 'embedded') return {};
  return {
    max_insert_threads: 1,
    // Dropping replaced rows from a block this large takes longer than all the rest, and there are seldom any.
    optimize_on_insert: 0,
    min_insert_block_size_rows: 0,
    min_insert_block_size_bytes: Math.min(LARGEST_BLOCK_BYTES, Math.floor(machineBytes() / 16)),
  };
}

/** All that a loaded table depends on, beside the files. */
function shapeOf(view: View): unknown[] {
  return [view.kind, view.source, viewRequests(view), viewColumns(view).map(({ stored }) => stored)];
}

/** Whether a table that was loaded under one definition fits another. */
export function loadsAlike(first: View, second: View): boolean {
  return digest(shapeOf(first)) === digest(shapeOf(second));
}

/** True when a merge would change nothing: the table is one part, and no row in it replaces another. */
async function isSettled({ engine, site }: Workspace, view: View, table: Sql): Promise<boolean> {
  if (engine.kind !== 'embedded') return false;
  const kept = sql`SELECT count() FROM ${historyOf(site, view, table).from}`;
  const parts = await engine.query(sql`SELECT _part FROM ${table} WHERE _part_offset = 0 LIMIT 2`);
  if (parts.length > 1) return false;
  const [rows] = await engine.query(sql`SELECT count() = (${kept}) AS whole FROM ${table}`);
  return Boolean(rows?.whole);
}

/**
 * Makes a view's table hold what its files hold now. The table's comment names what it was loaded from, so the rows
 * and the record of them change in one step.
 */
async function refreshFileSource(workspace: Workspace, view: View, source: FileSource): Promise<void> {
  const { dir, engine, site, reporter } = workspace;
  const names = matchFiles(dir, source.path);
  if (names.length === 0) {
    throw new HindcastError(
      `${view.name}: no file matches ${quote(source.path)} in ${dir}. Restore it, or change the source.`,
    );
  }
  const files = fingerprintFiles(dir, names);
  const wanted = digest([files, ...shapeOf(view)]);
  const [loaded] = await engine.query(
    sql`SELECT comment FROM system.tables WHERE database = ${literal(databaseOf(site))} AND name = ${literal(offlineName(view))}`,
  );
  if (loaded?.comment === wanted) return;
  const staged = await workspace.stageTable('source', { ...offlineTableSpec(view), comment: wanted });
  for (const [index, name] of names.entries()) {
    reporter.progress(`loading ${name}`);
    const input = await openInput(workspace, resolve(dir, name), source, name);
    await input.load(staged, viewRequests(view), {
      firstPosition: BigInt(index) << POSITION_BITS,
      settings: largeBlocks(workspace),
    });
  }
  if (fingerprintFiles(dir, names) !== files) {
    throw new HindcastError(
      `${view.name}: ${quote(source.path)} changed while it was being read. Run the command again.`,
    );
  }
  if (!(await isSettled(workspace, view, staged))) await mergeParts(workspace, staged);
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
