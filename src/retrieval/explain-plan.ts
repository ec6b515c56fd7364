import type { Pass, PlannedLookup } from '../compiler/lookups/planner.js';
import { addedColumns, copyOf, sliceQuery } from '../compiler/lookups/slice-query.js';
import type { Workspace } from '../engine/workspace.js';
import { grouped, plural } from '../shared/wording.js';
import type { OpenLookup } from '../sources/open-history.js';
import { comment, list, type Sql, sql } from '../sql/sql.js';
import type { EntityRows } from './entity-rows.js';
import { choosePlan } from './retrieve.js';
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

/** The plan that `retrieve` would choose and its SQL, with plain names for the staging tables. */
export async function explainRetrieval(
  workspace: Workspace,
  entities: EntityRows,
  lookups: readonly OpenLookup[],
  asKnown: boolean,
): Promise<string> {
  const { budget, size, passes } = await choosePlan(workspace, entities, lookups);
  const memory = `${Math.round((budget.statementBytes * budget.workers) / 1e6)} MB`;
  const lines = [
    note(
      `Plan: ${plural(size.rows, 'entity row')}, ${plural(passes.length, 'pass', 'passes')}, joins within ${memory}.`,
    ),
  ];
  const statements: Sql[] = [];
  const carried = entities.columns.map(({ stored }) => stored);
  for (const [index, pass] of passes.entries()) {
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
  return [list(lines, '\n'), ...statements].map(({ text }) => text).join('\n\n');
}
