import type { Service } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import { findHeader } from '../files/input.js';
import { HindcastError } from '../shared/errors.js';
import { plural, quote, suggest } from '../shared/wording.js';
import { type Relation, ROW, storedName, subquery } from '../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../sql/sql.js';
import { instantLiteral } from '../values/sql-types.js';
import { asNumber } from '../values/value.js';
import { placesOf, shuffled } from './shuffle.js';
import type { SplitRule } from './split-rule.js';

export interface Part {
  /** Can follow `FROM`, and has the columns of the whole. */
  readonly from: Sql;
  readonly rows: number;
}

export interface Splitting {
  readonly rule?: SplitRule;
  readonly seed: number;
  /** The column that a time rule reads. */
  readonly time: string;
}

async function count({ engine }: Workspace, from: Sql, where: Sql = sql`true`): Promise<number> {
  const [row] = await engine.query(sql`SELECT count() AS _hc_total FROM ${from} WHERE ${where}`);
  return asNumber(row?._hc_total);
}

/** The train share as a whole number. Both parts get at least one item if there are two or more. */
const trainCount = (share: number, total: number): number =>
  Math.max(1, Math.min(total - 1, Math.round(share * total)));

function groupOf({ columns }: Relation, column: string): Sql {
  const names = columns.map(({ name }) => name);
  const found = columns.find(({ name }) => name === findHeader(names, column));
  if (!found)
    throw new HindcastError(`--split: there is no column ${quote(column)} to group by. ${suggest(column, names)}`);
  // The prefix keeps null, which is one group, apart from empty text.
  return sql`ifNull(concat('=', toString(${identifier(found.stored)})), '')`;
}

/** The condition that the train rows meet. */
async function trainCondition(
  workspace: Workspace,
  all: Relation,
  total: number,
  rule: SplitRule,
  { seed, time }: Splitting,
): Promise<Sql> {
  if (rule.kind === 'time') {
    const column = identifier(storedName(time));
    const timeless = await count(workspace, all.from, sql`${column} IS NULL`);
    if (timeless > 0)
      workspace.reporter.warn(`${plural(timeless, 'row')} with no ${quote(time)} went to the test part.`);
    return sql`ifNull(${column} < ${instantLiteral(rule.before)}, false)`;
  }
  if (rule.kind === 'random') {
    const drawn = sql`SELECT ${ROW} FROM ${placesOf(all.from)}
ORDER BY ${shuffled(sql`place`, seed, 'split')} DESC, place LIMIT ${total - trainCount(rule.share, total)}`;
    return sql`${ROW} NOT IN ${await workspace.stage('test_rows', drawn)}`;
  }
  const group = groupOf(all, rule.column);
  const groups = await workspace.stage('groups', sql`SELECT DISTINCT ${group} AS _hc_group FROM ${all.from}`);
  const kept = trainCount(rule.share, await count(workspace, groups));
  const order = shuffled(sql`_hc_group`, seed, 'split');
  return sql`${group} IN (SELECT _hc_group FROM ${groups} ORDER BY ${order}, _hc_group LIMIT ${kept})`;
}

export async function split(
  workspace: Workspace,
  all: Relation,
  total: number,
  splitting: Splitting,
): Promise<{ train: Part; test: Part }> {
  if (!splitting.rule) {
    return {
      train: { from: all.from, rows: total },
      test: { from: subquery(sql`SELECT * FROM ${all.from} LIMIT 0`), rows: 0 },
    };
  }
  workspace.reporter.progress('splitting');
  const inTrain = await trainCondition(workspace, all, total, splitting.rule, splitting);
  const part = async (name: string, where: Sql): Promise<Part> => {
    const from = await workspace.stage(name, sql`SELECT * FROM ${all.from} WHERE ${where}`, ROW);
    return { from, rows: await count(workspace, from) };
  };
  return { train: await part('train', inTrain), test: await part('test', sql`NOT (${inTrain})`) };
}

/** Warns if an entity is in both parts. A model scores better on entities that it saw in training than on new ones. */
export async function warnOfSharedEntities(
  workspace: Workspace,
  service: Service,
  train: Part,
  test: Part,
): Promise<void> {
  const keySets = new Map(service.lookups.map(({ keys }) => [keys.map(({ name }) => name).join(', '), keys]));
  for (const [names, keys] of keySets) {
    if (keys.length === 0) continue;
    const columns = keys.map(({ name }) => identifier(storedName(name)));
    const known = allOf(columns.map((column) => sql`${column} IS NOT NULL`));
    const tested = subquery(sql`SELECT DISTINCT ${list(columns)} FROM ${test.from} WHERE ${known}`);
    const shared = await count(
      workspace,
      tested,
      sql`(${list(columns)}) IN (SELECT ${list(columns)} FROM ${train.from})`,
    );
    if (shared === 0) continue;
    workspace.reporter.warn(
      `the random split puts ${plural(shared, 'value')} of ${names} on both sides, so test scores may be too good. Use --split time:TIME, or --split group:${keys[0]?.name}:0.8.`,
    );
  }
}
