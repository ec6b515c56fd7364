import type { Pass, PlannedLookup } from '../compiler/lookups/planner.js';
import { addedColumns, copyOf, sliceQuery } from '../compiler/lookups/slice-query.js';
import { inRounds } from '../definitions/lookup-chain.js';
import type { Workspace } from '../engine/workspace.js';
import { grouped, plural } from '../shared/wording.js';
import type { OpenLookup } from '../sources/open-history.js';
import { comment, list, type Sql, sql } from '../sql/sql.js';
import type { EntityRows } from './entity-rows.js';
import { choosePlan, type RetrievalPlan, runRound } from './retrieve.js';
import { cutSlices } from './run-pass.js';
import { runsOnShards } from './shard-pass.js';

const note = (text: string): Sql => sql`-- ${comment(text)}`;

function describeStep({ lookup, rows, totalRows, ranged, filtered, copied }: PlannedLookup, sliced: boolean): string {
  const size = `about ${plural(rows, 'row')}${totalRows === undefined ? '' : ` of ${grouped(totalRows)}`}`;
  const ways = [
    ...(copied ? ['copied once to a sorted staging table'] : []),
    ...(sliced ? [ranged ? 'read by key range' : 'read for every slice'] : []),
    ...(filtered && lookup.keys.length > 0 ? ["filtered to the entity rows' keys"] : []),
  ];
  return `  ${lookup.from}: ${[size, ...ways].join(', ')}`;
}

function describePass({ keys }: Pass, slices: number, workers: number): string {
  if (slices === 1) return 'one statement';
  return `${slices} slices by ranges of ${keys.map(({ name }) => name).join(', ')}, ${Math.min(workers, slices)} at a time`;
}

/** The notes and the statements of one round's plan. `passesBefore` counts the passes of the earlier rounds. */
async function explainRound(
  workspace: Workspace,
  entities: EntityRows,
  { budget, size, passes }: RetrievalPlan,
  passesBefore: number,
  asKnown: boolean,
): Promise<{ lines: Sql[]; statements: Sql[] }> {
  const lines: Sql[] = [];
  const statements: Sql[] = [];
  const carried = entities.columns.map(({ stored }) => stored);
  for (const [place, pass] of passes.entries()) {
    const index = passesBefore + place;
    const slices = await cutSlices(workspace.engine, { table: entities.table, rows: size.rows }, pass, pass.slices);
    const table = index === 0 ? sql`entities` : sql`pass_${index}`;
    lines.push(
      note(`Pass ${index + 1}: ${describePass(pass, slices.length, budget.workers)}.`),
      ...(runsOnShards(workspace.site, pass) ? [note('  Each shard joins the entity rows of its own keys.')] : []),
      ...pass.steps.map((step) => note(describeStep(step, slices.length > 1))),
    );
    const steps = pass.steps.map((step) => {
      if (!step.copied) return step;
      const [copy, name] = [copyOf(step, asKnown, table), sql`copy_${step.index + 1}`];
      statements.push(sql`${note(`The copy of ${step.lookup.from}.`)}\nINSERT INTO ${name}\n${copy.select};`);
      return { ...step, history: copy.history(name) };
    });
    const middle = slices.length >> 1;
    const which = slices.length === 1 ? '' : `, slice ${middle + 1} of ${slices.length}`;
    const select = sliceQuery({ ...pass, steps }, { table, rows: size.rows, carried, asKnown }, slices[middle] ?? {});
    statements.push(sql`${note(`Pass ${index + 1}${which}.`)}\nINSERT INTO pass_${index + 1}\n${select};`);
    carried.push(...addedColumns(pass).map(({ stored }) => stored));
  }
  return { lines, statements };
}

/**
 * The plan that `retrieve` would choose and its SQL, with plain names for the staging tables. A lookup that gives a
 * later one its key is run, because the later one's plan depends on the keys.
 */
export async function explainRetrieval(
  workspace: Workspace,
  entities: EntityRows,
  lookups: readonly OpenLookup[],
  asKnown: boolean,
): Promise<string> {
  const [first = [], ...later] = inRounds(lookups);
  const plan = await choosePlan(workspace, entities, first);
  const { lines, statements } = await explainRound(workspace, entities, plan, 0, asKnown);
  let [rows, previous, passes] = [entities, first, plan.passes.length];
  for (const round of later) {
    rows = await runRound(workspace, rows, previous, { asKnown, last: false });
    const next = await choosePlan(workspace, rows, round);
    const explained = await explainRound(workspace, rows, next, passes, asKnown);
    lines.push(...explained.lines);
    statements.push(...explained.statements);
    [previous, passes] = [round, passes + next.passes.length];
  }
  const memory = `${Math.round((plan.budget.statementBytes * plan.budget.workers) / 1e6)} MB`;
  const heading = `Plan: ${plural(plan.size.rows, 'entity row')}, ${plural(passes, 'pass', 'passes')}, joins within ${memory}.`;
  return [list([note(heading), ...lines], '\n'), ...statements].map(({ text }) => text).join('\n\n');
}
