import { offlineTable } from '../../compiler/site.js';
import { CREATED, keyColumns, TIME } from '../../compiler/tables/columns.js';
import { offlineTableSpec } from '../../compiler/tables/offline-table.js';
import type { View } from '../../definitions/model.js';
import { exchangeTables, mergeParts } from '../../engine/tables.js';
import type { Workspace } from '../../engine/workspace.js';
import { inParallel } from '../../shared/in-parallel.js';
import { allOf, list, type Sql, sql } from '../../sql/sql.js';
import { asNumber, asText } from '../../values/value.js';
import { partsOf, stageUnion, stageWithout, type TablePart } from './copy-tables.js';
import { partsToMerge } from './merge-policy.js';

// The copy of a table never holds two rows with equal keys and times, so it is read without FINAL. A load keeps that
// true by merging every part that holds such a pair.

/** A load that leaves more parts than this merges them, because a lookup pays for each part in each of its slices. */
const MAX_PARTS = 16;
const MERGED_GROUPS = 4;
const PARALLEL_MERGES = 2;
/** The most new rows to hold in memory, to look for their keys and times among the old ones. */
const MAX_COMPARED_ROWS = 2_000_000;

const replaces = (view: View): boolean => offlineTableSpec(view).replacingBy !== undefined;

async function merged(workspace: Workspace, table: Sql): Promise<Sql> {
  await mergeParts(workspace, table);
  return table;
}

/**
 * Merges the `chosen` parts of a table that is not merging into `count` parts, each in a table of its own. One merge uses
 * one core, and slows down with the number of its parts.
 */
async function mergeInGroups(
  workspace: Workspace,
  view: View,
  table: Sql,
  chosen: readonly TablePart[],
  count: number,
): Promise<Sql[]> {
  const all = await partsOf(workspace, table);
  return inParallel([...Array(count).keys()], PARALLEL_MERGES, async (group) => {
    const others = all.filter((part) => chosen.findIndex(({ id }) => id === part.id) % count !== group);
    return merged(workspace, await stageWithout(workspace, view, [table], others));
  });
}

/** Drops the rows of a freshly loaded table that later ones replace, and leaves it in few parts. Returns its rows. */
export async function settle(workspace: Workspace, view: View, table: Sql): Promise<number> {
  const { engine, memoryLimit } = workspace;
  const count = async (from: Sql): Promise<number> =>
    asNumber((await engine.query(sql`SELECT count() AS _hc_rows FROM ${from}`))[0]?._hc_rows);
  const crowded = engine.kind === 'embedded' && (await partsOf(workspace, table)).length > MAX_PARTS;
  if (engine.kind !== 'embedded' || (crowded && memoryLimit !== undefined))
    return count(await merged(workspace, table));
  if (crowded) {
    const steady = await stageUnion(workspace, view, [table]);
    const groups = await mergeInGroups(workspace, view, steady, await partsOf(workspace, steady), MERGED_GROUPS);
    await exchangeTables(workspace, await stageUnion(workspace, view, groups), table);
  }
  // The plain count comes first, so a background merge between the two can only cause a needless merge.
  const rows = await count(table);
  const whole = !replaces(view) || (await count(sql`${table} FINAL`)) === rows;
  return whole ? rows : count(await merged(workspace, table));
}

/** The names of the copy's parts that may hold a row with the keys and times of one in `added`. */
async function tiedParts({ engine, site }: Workspace, view: View, added: Sql, rows: number): Promise<string[]> {
  const times = [...(view.timestamp ? [TIME] : []), ...(view.created && view.kind === 'table' ? [CREATED] : [])];
  const partsWhere = async (conditions: readonly Sql[]): Promise<string[]> => {
    const select = sql`SELECT DISTINCT _part AS _hc_part FROM ${offlineTable(site, view)} WHERE ${allOf(conditions)}`;
    return (await engine.query(select)).map((row) => asText(row._hc_part));
  };
  // Most new files hold only new times, which the table's index of times shows without a scan.
  const inRange = times.map(
    (time) => sql`${time} BETWEEN (SELECT min(${time}) FROM ${added}) AND (SELECT max(${time}) FROM ${added})`,
  );
  const identity = [...keyColumns(view), ...times];
  const near = await partsWhere(inRange);
  if (near.length === 0 || rows > MAX_COMPARED_ROWS || identity.length === 0) return near;
  return partsWhere([...inRange, sql`(${list(identity)}) IN (SELECT ${list(identity)} FROM ${added})`]);
}

export interface AddedRows {
  /** It has been through `settle`. */
  readonly table: Sql;
  readonly rows: number;
  /** True if their files sort after all that the copy holds, so that they rightly win every tie. */
  readonly last: boolean;
}

/**
 * The tables that together hold the copy's rows and the added ones. Undefined if a tie between the two cannot be
 * decided, since the copy does not record which file a row is from. The copy must not be replaced meanwhile.
 */
export async function combineRows(workspace: Workspace, view: View, added: AddedRows): Promise<Sql[] | undefined> {
  const copy = offlineTable(workspace.site, view);
  if (added.rows === 0) return [copy];
  const tied = replaces(view) || !added.last ? await tiedParts(workspace, view, added.table, added.rows) : [];
  if (!added.last && tied.length > 0) return undefined;
  const both = [copy, added.table];
  if (workspace.engine.kind !== 'embedded') {
    // A cluster reads with FINAL, which is fast only on a single part.
    const whole = tied.length > 0 || (workspace.site.cluster !== undefined && replaces(view));
    return whole ? [await merged(workspace, await stageUnion(workspace, view, both))] : both;
  }
  const held = await partsOf(workspace, copy);
  const due = partsToMerge(held, await partsOf(workspace, added.table));
  const rewritten = held.filter((part) => tied.includes(part.name) || due.includes(part));
  if (rewritten.length === 0) return both;
  const kept = held.filter((part) => !rewritten.includes(part));
  return [
    ...(kept.length > 0 ? [await stageWithout(workspace, view, [copy], rewritten)] : []),
    await merged(workspace, await stageWithout(workspace, view, both, kept)),
  ];
}

/** The parts that a large load has left unmerged. Under a memory limit they stay so. */
export async function unmergedParts(workspace: Workspace, view: View): Promise<TablePart[]> {
  if (workspace.engine.kind !== 'embedded' || workspace.memoryLimit !== undefined) return [];
  return partsToMerge([], await partsOf(workspace, offlineTable(workspace.site, view)));
}

/** The tables that hold the copy's rows once `unmergedParts` are merged. The copy must not be replaced meanwhile. */
export async function compactRows(workspace: Workspace, view: View, due: readonly TablePart[]): Promise<Sql[]> {
  const copy = offlineTable(workspace.site, view);
  const groups = await mergeInGroups(workspace, view, copy, due, PARALLEL_MERGES);
  return [...groups, await stageWithout(workspace, view, [copy], due)];
}
