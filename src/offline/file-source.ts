import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { viewColumns } from '../compiler/columns.js';
import { type History, historyOf } from '../compiler/history.js';
import { databaseOf, offlineName, offlineTable } from '../compiler/site.js';
import { offlineTableSpec } from '../compiler/tables.js';
import type { Source, View } from '../definitions/model.js';
import { exchangeTables, mergeParts } from '../engine/tables.js';
import type { Workspace } from '../engine/workspace.js';
import { type LoadOptions, POSITION_BITS } from '../files/input.js';
import { openInput } from '../files/open-input.js';
import { fingerprintFiles, matchFiles } from '../files/source-files.js';
import { historyLock, withLock } from '../registry/lock.js';
import { currentView } from '../registry/registry.js';
import { digest } from '../shared/digest.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { literal, type Sql, sql } from '../sql/sql.js';
import { machineBytes } from './budget.js';
import { halvesSettings, stageHalves } from './load-in-halves.js';
import { viewRequests } from './load-view.js';

type FileSource = Extract<Source, { kind: 'file' }>;

/** A block is sorted in memory and becomes one part. A load of many holds up to eight times its size. */
const LARGEST_BLOCK_BYTES = 1 << 30;

/** A smaller file is sorted too soon to repay `stageHalves`. */
const LEAST_HALVED_BYTES = 32 << 20;

function isOneLargeFile([path, ...others]: readonly string[]): boolean {
  const stat = path === undefined ? undefined : statSync(path, { throwIfNoEntry: false });
  return others.length === 0 && stat !== undefined && stat.isFile() && stat.size >= LEAST_HALVED_BYTES;
}

/** Lookups read one part several times faster than a few that overlap, and a part that is made whole needs no merge. */
function inLargeBlocks(workspace: Workspace, view: View, staged: Sql, paths: readonly string[]): LoadOptions {
  if (workspace.memoryLimit !== undefined || workspace.engine.kind !== 'embedded') return {};
  const bytes = Math.min(LARGEST_BLOCK_BYTES, Math.floor(machineBytes() / 16));
  const settings = {
    max_insert_threads: 1,
    // Dropping replaced rows from a block this large takes longer than all the rest, and there are seldom any.
    optimize_on_insert: 0,
    min_insert_block_size_rows: 0,
    min_insert_block_size_bytes: bytes,
  };
  if (!isOneLargeFile(paths) || view.keys.length === 0) return { settings };
  return {
    settings: { ...settings, ...halvesSettings(Math.floor(bytes / 2)) },
    through: (select, needed) => stageHalves(workspace, view, staged, select, needed),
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

/** True when a merge would gain nothing: the table has at most so many parts, and no row in it replaces another. */
async function isSettled({ engine, site }: Workspace, view: View, table: Sql, mostParts: number): Promise<boolean> {
  if (engine.kind !== 'embedded') return false;
  const kept = sql`SELECT count() FROM ${historyOf(site, view, table).from}`;
  const parts = await engine.query(sql`SELECT _part FROM ${table} WHERE _part_offset = 0 LIMIT ${mostParts + 1}`);
  if (parts.length > mostParts) return false;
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
  const options = inLargeBlocks(
    workspace,
    view,
    staged,
    names.map((name) => resolve(dir, name)),
  );
  for (const [index, name] of names.entries()) {
    reporter.progress(`loading ${name}`);
    const input = await openInput(workspace, resolve(dir, name), source, name);
    await input.load(staged, viewRequests(view), { ...options, firstPosition: BigInt(index) << POSITION_BITS });
  }
  if (fingerprintFiles(dir, names) !== files) {
    throw new HindcastError(
      `${view.name}: ${quote(source.path)} changed while it was being read. Run the command again.`,
    );
  }
  if (!(await isSettled(workspace, view, staged, options.through ? 2 : 1))) await mergeParts(workspace, staged);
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
