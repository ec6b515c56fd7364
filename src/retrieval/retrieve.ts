import { entityOrder, sameKeys } from '../compiler/lookups/key-range.js';
import { type Budget, type Pass, type PlannedLookup, planRetrieval, type Size } from '../compiler/lookups/planner.js';
import { addedColumns, copyOf } from '../compiler/lookups/slice-query.js';
import type { ColumnSpec } from '../compiler/tables/ddl.js';
import { inRounds } from '../definitions/lookup-chain.js';
import { budgetOf, frugalSettings } from '../engine/budget.js';
import { describe } from '../engine/describe.js';
import { stageResult, stageWorkTable } from '../engine/staging/work-tables.js';
import type { Workspace } from '../engine/workspace.js';
import type { OpenLookup } from '../sources/open-history.js';
import { ROW } from '../sql/relation.js';
import { identifier, list, type Sql, sql } from '../sql/sql.js';
import { reportedType } from '../values/sql-types.js';
import { asNumber } from '../values/value.js';
import { withBusyKeys } from './busy-keys.js';
import type { EntityRows } from './entity-rows.js';
import { type IndexedLookup, measureEntities, measureLookups, timesFitBundles } from './measure.js';
import { runPass } from './run-pass.js';

/** Every slice scans all unsorted entity rows. Once that totals this many times `sliceRows`, they are sorted first. */
const MAX_RESCANS = 64;
/** A generous estimate of the bytes that one key takes in an in-memory set. */
const SET_BYTES = 100;

export interface RetrievalPlan {
  readonly budget: Budget;
  readonly size: Size;
  readonly passes: readonly Pass[];
}

/** Measures the data and chooses a plan. The pass for which the entity rows are already sorted goes first. */
export async function choosePlan(
  workspace: Workspace,
  { table, sortedBy = [] }: EntityRows,
  lookups: readonly IndexedLookup[],
): Promise<RetrievalPlan> {
  const budget = await budgetOf(workspace);
  const size = await measureEntities(workspace.engine, table);
  if (lookups.length === 0) return { budget, size, passes: [] };
  const sized = await measureLookups(workspace.engine, table, size, lookups, budget);
  const place = ({ keys }: Pass): number => (sameKeys(keys, sortedBy) ? 0 : 1);
  const passes: Pass[] = [];
  for (const pass of planRetrieval(sized, size, budget).sort((a, b) => place(a) - place(b))) {
    passes.push({ ...pass, bundled: pass.slices > 1 && (await timesFitBundles(workspace.engine, table, pass)) });
  }
  return { budget, size, passes };
}

/** The pass, with each source that it cannot read by range replaced by a sorted copy. */
async function withCopies(
  workspace: Workspace,
  plan: RetrievalPlan,
  pass: Pass,
  entities: Sql,
  asKnown: boolean,
): Promise<Pass> {
  const { budget, size } = plan;
  const steps: PlannedLookup[] = [];
  for (const step of pass.steps) {
    if (!step.copied) {
      steps.push(step);
      continue;
    }
    const copy = copyOf(step, asKnown, size.rows * SET_BYTES <= budget.statementBytes ? entities : undefined);
    const orderBy = sql`tuple(${list(copy.orderBy)})`;
    const table = await workspace.stage('source', copy.select, orderBy, frugalSettings(budget, step.rowBytes));
    steps.push({ ...step, history: copy.history(table) });
  }
  return { ...pass, steps };
}

/** Entity rows with the results of a round of lookups. `result` reads them as `retrieve` describes, if that was asked. */
export interface Joined extends EntityRows {
  readonly result: Sql;
}

/** Runs lookups whose keys the entity rows already hold. Only the `last` round keeps its result in `ROW` order. */
export async function runRound(
  workspace: Workspace,
  entities: EntityRows,
  lookups: readonly IndexedLookup[],
  { asKnown, last }: { readonly asKnown: boolean; readonly last: boolean },
): Promise<Joined> {
  const { engine } = workspace;
  const plan = await choosePlan(workspace, entities, lookups);
  const { budget, size, passes } = plan;
  const carried = entities.columns.map(({ stored }) => stored);
  const given = await describe(
    engine,
    sql`SELECT ${list([ROW, ...carried.map((name) => identifier(name))])} FROM ${entities.table}`,
  );
  const columns: ColumnSpec[] = given.map(({ name, type }) => ({ name: identifier(name), type: reportedType(type) }));
  let { table } = entities;
  let { rowBytes } = size;
  let result = table;
  for (const pass of passes) {
    const sorted = table === entities.table && sameKeys(pass.keys, entities.sortedBy ?? []);
    if (!sorted && pass.slices > 2 && size.rows * pass.slices > MAX_RESCANS * budget.sliceRows) {
      const copy = await stageWorkTable(workspace, 'sorted', { columns, orderBy: entityOrder(pass.keys) });
      const select = sql`SELECT ${list(columns.map(({ name }) => name))} FROM ${table}`;
      await engine.execute(sql`INSERT INTO ${copy} ${select}`, frugalSettings(budget, rowBytes));
      table = copy;
    }
    const added = addedColumns(pass);
    columns.push(...added);
    rowBytes += pass.steps.reduce((total, step) => total + step.rowBytes, 0);
    const orderBy = last && pass === passes.at(-1) ? [ROW] : [];
    const target = await stageResult(workspace, budget, { ...size, rowBytes, slices: pass.slices }, columns, orderBy);
    const copied = await withCopies(workspace, plan, pass, table, asKnown);
    const ready = await withBusyKeys(workspace, budget, copied, table, asKnown);
    await runPass(workspace, ready, { table, rows: size.rows, carried, asKnown }, target, budget);
    carried.push(...added.map(({ stored }) => stored));
    table = target.table;
    result = target.from;
  }
  // If slices overlapped or left a gap, the result would be silently wrong, so check the row count.
  const [joined] = await engine.query(sql`SELECT count() AS n FROM ${table}`);
  if (asNumber(joined?.n) !== size.rows) throw new Error(`${size.rows} entity rows gave ${joined?.n} rows.`);
  return { table, columns: carried.map((stored) => ({ name: stored, stored })), result };
}

/**
 * Runs the lookups for staged entity rows. The result has the columns of `joinQuery`, can follow `FROM` any number of
 * times, and streams when it is read in `ROW` order. Each round is planned when its keys are known.
 */
export async function retrieve(
  workspace: Workspace,
  entities: EntityRows,
  lookups: readonly OpenLookup[],
  asKnown: boolean,
): Promise<Sql> {
  const rounds = inRounds(lookups);
  let joined: Joined = { ...entities, result: entities.table };
  for (const round of rounds) {
    workspace.reporter.progress('joining features');
    joined = await runRound(workspace, joined, round, { asKnown, last: round === rounds.at(-1) });
  }
  return joined.result;
}
