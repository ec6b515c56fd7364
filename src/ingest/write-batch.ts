import { offlineTable } from '../compiler/site.js';
import { givenColumns, SEQUENCE } from '../compiler/tables/columns.js';
import { withComputed } from '../compiler/tables/computed-rows.js';
import { incomingColumns, offlineTableSpec } from '../compiler/tables/offline-table.js';
import { type Batch, batchSummary, writtenBefore, writtenRows } from '../compiler/tables/written-rows.js';
import { computedFields } from '../definitions/computed-fields.js';
import type { Field, View } from '../definitions/model.js';
import { copyPartition, exchangeTables, mergeParts } from '../engine/tables.js';
import type { Workspace } from '../engine/workspace.js';
import { findHeader, type Input } from '../files/input.js';
import { tryConditions } from '../live/feed.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { viewRequests } from '../sources/load-view.js';
import { identifier, list, sql } from '../sql/sql.js';
import { asNumber } from '../values/value.js';
import { nextSequence, ONE_BLOCK, withHistory } from './append.js';
import { asFaultOfRows } from './computed-values.js';
import { keepPositions } from './streams/marks.js';

export type WriteMode = 'merge' | 'overwrite';

/** A batch over either limit is built in a staging table, instead of being inserted as one block from memory. */
const MAX_CELLS = 1_000_000;
const MAX_BYTES = 16 << 20;

export interface StagedBatch extends Batch {
  readonly rows: number;
  /** A content hash, so that writing the same batch of events twice stores it once. 0 if no such check is needed. */
  readonly digest: bigint;
  readonly large: boolean;
}

export interface StoredBatch {
  readonly firstSequence: bigint;
  /** True if exactly these events were written to the log before. They are not counted twice. */
  readonly repeated: boolean;
}

function omittedFeatures({ reporter }: Workspace, view: View, input: Input): Field[] {
  const columns = givenColumns(view);
  const missing = columns.filter(({ role, field }) => role === 'value' && input.find(field.column) === undefined);
  if (missing.length === 0) return [];
  const names = missing.map(({ field }) => quote(field.column)).join(', ');
  if (view.timestamp) {
    const rule =
      view.kind === 'table' ? 'a time series table must carry every feature' : 'a log must carry every column';
    throw new HindcastError(`${input.label} lacks ${names}. A write to ${rule}; a value may be null.`);
  }
  if (missing.length === view.features.length - computedFields(view).length) {
    throw new HindcastError(`${input.label} has no feature of ${view.name}. Give it at least one of ${names}.`);
  }
  // Without this warning, a misspelled header would look like a deliberate write of only some features.
  const used = columns.map(({ field }) => input.find(field.column));
  const unused = input.columns.filter((column) => !used.includes(column)).map(quote);
  if (unused.length > 0) reporter.warn(`${input.label} lacks ${names}, and ${view.name} has no ${unused.join(', ')}.`);
  return missing.map(({ field }) => field);
}

/** Tries the `sql` columns on a batch, so that a value on which one fails is refused like any other invalid value. */
async function tryComputed(
  { engine, reporter }: Workspace,
  { view, staged, omitted }: Batch,
  input: Input,
): Promise<void> {
  const computed = computedFields(view);
  const used = givenColumns(view).map(({ field }) => input.find(field.column));
  for (const { name } of computed) {
    const header = findHeader(input.columns, name);
    if (header === undefined || used.includes(header)) continue;
    reporter.warn(`${view.name} computes ${quote(name)}, so that column of ${input.label} is ignored.`);
  }
  // The omitted features are known only once the table is locked. A failure then still writes nothing.
  if (computed.length === 0 || omitted.length > 0) return;
  const values = list(computed.map(({ name }) => identifier(name)));
  await engine
    .query(sql`SELECT max(length(toString(tuple(${values})))) AS _hc_length FROM ${withComputed(view, staged)}`)
    .catch((error: unknown) => Promise.reject(asFaultOfRows(error, input.label, view)));
}

/** Reads every row into a staging table and checks it. The view's own table is not changed. */
export async function stageBatch(workspace: Workspace, view: View, input: Input): Promise<StagedBatch> {
  const omitted = omittedFeatures(workspace, view, input);
  const skipped = givenColumns(view).map(({ field }) => omitted.includes(field));
  const columns = incomingColumns(view).filter((_, index) => !skipped[index]);
  const batch = { view, omitted, staged: await workspace.stageEmpty('batch', columns, SEQUENCE) };
  await input.load(
    batch.staged,
    viewRequests(view).filter((_, index) => !skipped[index]),
  );
  await tryComputed(workspace, batch, input);
  const [summary] = await workspace.engine.query(batchSummary(batch));
  const rows = asNumber(summary?._hc_rows);
  const large = rows * skipped.length > MAX_CELLS || input.bytes > MAX_BYTES;
  return { ...batch, rows, digest: BigInt(String(summary?._hc_digest)), large };
}

/** Atomically adds a batch to its view's history, or with `overwrite` replaces the history with it. */
export function storeBatch(workspace: Workspace, batch: StagedBatch, mode: WriteMode): Promise<StoredBatch> {
  const { engine, site } = workspace;
  const { view, digest } = batch;
  const table = offlineTable(site, view);
  const merging = mode === 'merge';
  // These writes replace the table or depend on what it holds, so no other write may run at the same time.
  const exclusive = !merging || batch.omitted.length > 0 || digest !== 0n;
  return withHistory(workspace, view, exclusive, async (held, live) => {
    await tryConditions(engine, live, () => withComputed(view, batch.staged)).catch((error: unknown) =>
      Promise.reject(asFaultOfRows(error, 'the rows', view)),
    );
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
    await (merging ? mergeParts(workspace, built) : keepPositions(workspace, view));
    await held.confirm();
    await (merging ? copyPartition(workspace, built, table) : exchangeTables(workspace, built, table));
    return { firstSequence, repeated };
  });
}
