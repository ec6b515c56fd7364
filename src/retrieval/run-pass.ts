import { cutRange, entitySortKey, inRange, type KeyRange } from '../compiler/lookups/key-range.js';
import type { Budget, Pass } from '../compiler/lookups/planner.js';
import { addedColumns, type PassInput, type Slice, sliceQuery } from '../compiler/lookups/slice-query.js';
import { frugalSettings, spillSettings } from '../engine/budget.js';
import { type Engine, isEngineError, type Settings } from '../engine/engine.js';
import { sampleKeys } from '../engine/key-sample.js';
import type { Workspace } from '../engine/workspace.js';
import { inParallel } from '../shared/in-parallel.js';
import { ROW } from '../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../sql/sql.js';
import { runsOnShards, shardPass } from './shard-pass.js';

/** The number of keys sampled for each slice: enough to make the slices' sizes equal within about 10%. */
const SAMPLE_PER_SLICE = 128;
/** A slice that ran out of memory is cut into this many. */
const FINER = 8;

export async function cutSlices(
  engine: Engine,
  input: Pick<PassInput, 'table' | 'rows'>,
  { keys }: Pass,
  count: number,
  range: KeyRange = {},
): Promise<KeyRange[]> {
  if (count === 1 || keys.length === 0) return [range];
  return cutRange(range, (await sampleKeys(engine, input, keys, count * SAMPLE_PER_SLICE, range)).keys, count);
}

/**
 * Runs a pass, and inserts its rows into `target`. A slice that runs out of memory is split into smaller ones. If one
 * of those runs out too, it falls back to a sort-merge join that can spill to disk.
 */
export async function runPass(
  workspace: Workspace,
  pass: Pass,
  input: PassInput,
  target: { readonly table: Sql; readonly rowBytes: number },
  budget: Budget,
): Promise<void> {
  const { engine } = workspace;
  const queryOf = runsOnShards(workspace.site, pass)
    ? await shardPass(workspace, pass, input)
    : (slice: Slice): Sql => sliceQuery(pass, input, slice);
  const slices = await cutSlices(engine, input, pass, pass.slices);
  const workers = Math.min(budget.workers, slices.length);
  const columns = [
    ROW,
    ...input.carried.map((name) => identifier(name)),
    ...addedColumns(pass).map(({ name }) => name),
  ];
  const cap = { max_memory_usage: Math.floor((budget.statementBytes * budget.workers) / workers) };

  function insert(slice: Slice, settings: Settings): Promise<void> {
    return engine.execute(sql`INSERT INTO ${target.table} (${list(columns)})\n${queryOf(slice)}`, {
      ...frugalSettings(budget, target.rowBytes),
      max_threads: Math.ceil(budget.threads / workers),
      max_insert_threads: 1,
      // Safe with FINAL: only conditions on keys move to PREWHERE, and all versions of a row have the same keys.
      optimize_move_to_prewhere_if_final: 1,
      // ClickHouse leaves a few megabytes of each thread's memory untracked, which is too much under a small cap.
      max_untracked_memory: Math.min(4 << 20, Math.floor(cap.max_memory_usage / 64)),
      ...settings,
    });
  }

  async function fits(slice: Slice): Promise<boolean> {
    try {
      await insert(slice, cap);
      return true;
    } catch (error) {
      if (isEngineError(error, 'MEMORY_LIMIT_EXCEEDED')) return false;
      throw error;
    }
  }

  function rest(range: KeyRange): Slice {
    const done = sql`SELECT ${ROW} FROM ${target.table} WHERE ${allOf(inRange(entitySortKey(pass.keys), range))}`;
    return { ...range, unfinished: sql`${ROW} NOT IN (${done})` };
  }

  await inParallel(slices, workers, async (slice) => {
    if (await fits(slice)) return;
    const finer = await cutSlices(engine, input, pass, FINER, slice);
    for (const range of finer) {
      if (finer.length > 1 && (await fits(rest(range)))) continue;
      await insert({ ...rest(range), spills: true }, spillSettings(workspace, budget, pass.steps.length));
    }
  });
}
