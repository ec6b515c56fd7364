import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { historyOf } from '../../compiler/tables/history.js';
import { offlineTableSpec } from '../../compiler/tables/offline-table.js';
import type { View } from '../../definitions/model.js';
import type { FileSource } from '../../definitions/sources/file.js';
import { machineBytes } from '../../engine/budget.js';
import { mergeParts } from '../../engine/tables.js';
import type { Workspace } from '../../engine/workspace.js';
import { type LoadOptions, POSITION_BITS } from '../../files/input.js';
import { openInput } from '../../files/open-input.js';
import { type Sql, sql } from '../../sql/sql.js';
import { viewRequests } from '../load-view.js';
import { halvesSettings, stageHalves } from './load-in-halves.js';

/** Each block is sorted in memory and becomes one part. A load of many blocks uses up to eight times this much. */
const LARGEST_BLOCK_BYTES = 1 << 30;

/** A smaller file sorts so quickly that setting up `stageHalves` costs more than it saves. */
const MIN_BYTES_TO_HALVE = 32 << 20;

function isOneLargeFile([path, ...others]: readonly string[]): boolean {
  const stat = path === undefined ? undefined : statSync(path, { throwIfNoEntry: false });
  return others.length === 0 && stat !== undefined && stat.isFile() && stat.size >= MIN_BYTES_TO_HALVE;
}

/**
 * Options that insert the rows in as few blocks as memory allows. Lookups read a single part several times faster than
 * several overlapping ones, and a table that is written as one part needs no merge.
 */
function inLargeBlocks(workspace: Workspace, view: View, staged: Sql, paths: readonly string[]): LoadOptions {
  if (workspace.memoryLimit !== undefined || workspace.engine.kind !== 'embedded') return {};
  const bytes = Math.min(LARGEST_BLOCK_BYTES, Math.floor(machineBytes() / 16));
  const settings = {
    max_insert_threads: 1,
    // Removing duplicates from a block this large takes longer than the rest of the load, and there are seldom any.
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

/** True when a merge would gain nothing: the table has at most `maxParts` parts, and no row in it replaces another. */
async function needsNoMerge({ engine, site }: Workspace, view: View, table: Sql, maxParts: number): Promise<boolean> {
  if (engine.kind !== 'embedded') return false;
  const kept = sql`SELECT count() FROM ${historyOf(site, view, table).from}`;
  const parts = await engine.query(sql`SELECT _part FROM ${table} WHERE _part_offset = 0 LIMIT ${maxParts + 1}`);
  if (parts.length > maxParts) return false;
  const [rows] = await engine.query(sql`SELECT count() = (${kept}) AS whole FROM ${table}`);
  return Boolean(rows?.whole);
}

/**
 * Reads a source's files into a staging table with the layout of the view's own, and drops the rows that later ones
 * replace. `inDoubt` says that some file of the source has decimal commas, so `1.234` is ambiguous in all of them.
 */
export async function loadFiles(
  workspace: Workspace,
  view: View,
  source: FileSource,
  names: readonly string[],
  comment: string,
  inDoubt = false,
): Promise<Sql> {
  const pathOf = (name: string): string => resolve(workspace.dir, name);
  const staged = await workspace.stageTable('source', { ...offlineTableSpec(view), comment });
  const options = inLargeBlocks(workspace, view, staged, names.map(pathOf));
  let commas = false;
  const decimalMarks = {
    inDoubt,
    foundComma: () => {
      commas = true;
    },
  };
  for (const [index, name] of names.entries()) {
    workspace.reporter.progress(`loading ${name}`);
    const input = await openInput(workspace, pathOf(name), source, name);
    await input.load(staged, viewRequests(view), {
      ...options,
      decimalMarks,
      firstPosition: BigInt(index) << POSITION_BITS,
    });
    // This file has decimal commas, so `1.234` is ambiguous in the files that are loaded already. Start again.
    if (commas && !inDoubt && !source.decimal && names.length > 1)
      return loadFiles(workspace, view, source, names, comment, true);
  }
  if (!(await needsNoMerge(workspace, view, staged, options.through ? 2 : 1))) await mergeParts(workspace, staged);
  return staged;
}
