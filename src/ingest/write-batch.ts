import { offlineTable } from '../compiler/site.js';
import { SEQUENCE, viewColumns } from '../compiler/tables/columns.js';
import { historyColumns, offlineTableSpec } from '../compiler/tables/offline-table.js';
import { type Batch, batchSummary, writtenBefore, writtenRows } from '../compiler/tables/written-rows.js';
import type { Field, View } from '../definitions/model.js';
import { copyPartition, exchangeTables, mergeParts } from '../engine/tables.js';
import type { Workspace } from '../engine/workspace.js';
import type { Input } from '../files/input.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { viewRequests } from '../sources/load-view.js';
import { sql } from '../sql/sql.js';
import { asNumber } from '../values/value.js';
import { nextSequence, ONE_BLOCK, withHistory } from './append.js';

export type WriteMode = 'merge' | 'overwrite';

/** A batch beyond either of these is built on disk rather than held in memory as one block. */
const MOST_CELLS = 1_000_000;
const MOST_BYTES = 16 << 20;

export interface StagedBatch extends Batch {
  readonly rows: number;
  /** Tells a repeat of these events. 0 for rows that need no such check. */
  readonly digest: bigint;
  readonly large: boolean;
}

export interface StoredBatch {
  readonly firstSequence: bigint;
  /** A log had been given exactly these rows before, and they do not count twice. */
  readonly repeated: boolean;
}

function omittedFeatures({ reporter }: Workspace, view: View, input: Input): Field[] {
  const columns = viewColumns(view);
  const missing = columns.filter(({ role, field }) => role === 'value' && input.find(field.column) === undefined);
  if (missing.length === 0) return [];
  const names = missing.map(({ field }) => quote(field.column)).join(', ');
  if (view.timestamp) {
    const rule =
      view.kind === 'table' ? 'a time series table must carry every feature' : 'a log must carry every column';
    throw new HindcastError(`${input.label} lacks ${names}. A write to ${rule}; a value may be null.`);
  }
  if (missing.length === view.features.length) {
    throw new HindcastError(`${input.label} has no feature of ${view.name}. Give it at least one of ${names}.`);
  }
  // A misspelled header would otherwise pass for a subset.
  const used = columns.map(({ field }) => input.find(field.column));
  const unused = input.columns.filter((column) => !used.includes(column)).map(quote);
  if (unused.length > 0) reporter.warn(`${input.label} lacks ${names}, and ${view.name} has no ${unused.join(', ')}.`);
  return missing.map(({ field }) => field);
}

/** Reads and checks every row, touching nothing that is kept. */
export async function stageBatch(workspace: Workspace, view: View, input: Input): Promise<StagedBatch> {
  const omitted = omittedFeatures(workspace, view, input);
  const skipped = viewColumns(view).map(({ field }) => omitted.includes(field));
  const columns = historyColumns(view).filter((_, index) => !skipped[index]);
  const batch = { view, omitted, staged: await workspace.stageEmpty('batch', columns, SEQUENCE) };
  await input.load(
    batch.staged,
    viewRequests(view).filter((_, index) => !skipped[index]),
  );
  const [summary] = await workspace.engine.query(batchSummary(batch));
  const rows = asNumber(summary?._hc_rows);
  const large = rows * skipped.length > MOST_CELLS || input.bytes > MOST_BYTES;
  return { ...batch, rows, digest: BigInt(String(summary?._hc_digest)), large };
}

/** Makes a batch part of its view's history, or with `overwrite` the whole of it, in one step. */
export function storeBatch(workspace: Workspace, batch: StagedBatch, mode: WriteMode): Promise<StoredBatch> {
  const { engine, site } = workspace;
  const { view, digest } = batch;
  const table = offlineTable(site, view);
  const merging = mode === 'merge';
  // These read the table before they write to it.
  const exclusive = !merging || batch.omitted.length > 0 || digest !== 0n;
  return withHistory(workspace, view, exclusive, async (held) => {
    const earlier = merging && digest !== 0n ? writtenBefore(batch, table, digest) : undefined;
    const repeated = earlier !== undefined && (await engine.query(sql`${earlier} LIMIT 1`)).length > 0;
    const firstSequence = await nextSequence(workspace, view);
    const rows = writtenRows(batch, {
      firstSequence,
      digest,
      mergeInto: merging ? table : undefined,
      repeated: repeated ? earlier : undefined,
    });
    if (merging && !batch.large) {
      await engine.execute(sql`INSERT INTO ${table}\n${rows}`, ONE_BLOCK);
      return { firstSequence, repeated };
    }
    const built = await workspace.stageTable('rows', offlineTableSpec(view));
    await engine.execute(sql`INSERT INTO ${built}\n${rows}`);
    if (merging) await mergeParts(workspace, built);
    await held.confirm();
    await (merging ? copyPartition(workspace, built, table) : exchangeTables(workspace, built, table));
    return { firstSequence, repeated };
  });
}
