import type { Workspace } from '../engine/workspace.js';
import { findHeader } from '../files/input.js';
import { type Duration, formatDuration, toMicroseconds } from '../shared/duration.js';
import { HindcastError } from '../shared/errors.js';
import type { Instant } from '../shared/instant.js';
import { plural, quote, suggest } from '../shared/wording.js';
import { type Relation, ROW, storedName, subquery } from '../sql/relation.js';
import { identifier, type Sql, sql } from '../sql/sql.js';
import { asNumber } from '../values/value.js';
import { placesOf, shuffled } from './shuffle.js';
import type { Cuts, SplitRule } from './split-rule.js';

export interface Part {
  /** Can follow `FROM`, and has the columns of the whole. */
  readonly from: Sql;
  readonly rows: number;
}

/** Something for each part of a split. */
export interface Parts<T = Part> {
  readonly train: T;
  /** Absent unless the split has three parts. */
  readonly validation?: T;
  readonly test: T;
}

export interface Splitting {
  readonly rule?: SplitRule;
  readonly seed: number;
  /** The column that a time rule reads. */
  readonly time: string;
  /** A time rule leaves out the rows that lie less than this before a boundary. */
  readonly gap: Duration;
}

export async function countRows({ engine }: Workspace, from: Sql, where: Sql = sql`true`): Promise<number> {
  const [row] = await engine.query(sql`SELECT count() AS _hc_total FROM ${from} WHERE ${where}`);
  return asNumber(row?._hc_total);
}

/** The shares as whole numbers. Each part gets at least one item if there are enough: train first, and then test. */
function sizesOf(shares: Cuts<number>, total: number): Required<Parts<number>> {
  const sized = (share: number, most: number): number => Math.max(1, Math.min(most, Math.round(share * total)));
  const train = sized(shares.train, total - (shares.validation === undefined ? 1 : 2));
  const validation = shares.validation === undefined || total < 3 ? 0 : sized(shares.validation, total - train - 1);
  return { train, validation, test: total - train - validation };
}

function groupOf({ columns }: Relation, column: string): Sql {
  const names = columns.map(({ name }) => name);
  const found = columns.find(({ name }) => name === findHeader(names, column));
  if (!found)
    throw new HindcastError(`--split: there is no column ${quote(column)} to group by. ${suggest(column, names)}`);
  // The prefix keeps null, which is one group, apart from empty text.
  return sql`ifNull(concat('=', toString(${identifier(found.stored)})), '')`;
}

async function byTime(
  workspace: Workspace,
  { from }: Relation,
  ends: Cuts<Instant>,
  { time, gap }: Splitting,
): Promise<Parts<Sql>> {
  const column = identifier(storedName(time));
  const timeless = await countRows(workspace, from, sql`${column} IS NULL`);
  if (timeless > 0) workspace.reporter.warn(`${plural(timeless, 'row')} with no ${quote(time)} went to the test part.`);
  const micros = sql`toUnixTimestamp64Micro(${column})`;
  const before = (end: Instant): Sql =>
    sql`ifNull(${micros} < ${end} AND ${micros} <= ${end - toMicroseconds(gap)}, false)`;
  const since = (start: Instant): Sql => sql`ifNull(${micros} >= ${start}, true)`;
  return {
    train: before(ends.train),
    validation: ends.validation === undefined ? undefined : sql`${since(ends.train)} AND ${before(ends.validation)}`,
    test: since(ends.validation ?? ends.train),
  };
}

async function atRandom(
  workspace: Workspace,
  { from, rows }: Part,
  shares: Cuts<number>,
  seed: number,
): Promise<Parts<Sql>> {
  const sizes = sizesOf(shares, rows);
  const draw = async (count: number): Promise<Sql> => {
    const drawn = sql`SELECT ${ROW} FROM ${placesOf(from)}
ORDER BY ${shuffled(sql`place`, seed, 'split')} DESC, place LIMIT ${count}`;
    return sql`${ROW} IN ${await workspace.stage('test_rows', drawn)}`;
  };
  const test = await draw(sizes.test);
  if (shares.validation === undefined) return { train: sql`NOT (${test})`, test };
  const heldOut = await draw(sizes.test + sizes.validation);
  return { train: sql`NOT (${heldOut})`, validation: sql`${heldOut} AND NOT (${test})`, test };
}

async function byGroup(
  workspace: Workspace,
  all: Relation,
  { column, shares }: Extract<SplitRule, { kind: 'group' }>,
  seed: number,
): Promise<Parts<Sql>> {
  const group = groupOf(all, column);
  const groups = await workspace.stage('groups', sql`SELECT DISTINCT ${group} AS _hc_group FROM ${all.from}`);
  const sizes = sizesOf(shares, await countRows(workspace, groups));
  const order = shuffled(sql`_hc_group`, seed, 'split');
  const inFirst = (count: number): Sql =>
    sql`${group} IN (SELECT _hc_group FROM ${groups} ORDER BY ${order}, _hc_group LIMIT ${count})`;
  const [train, untested] = [inFirst(sizes.train), inFirst(sizes.train + sizes.validation)];
  const validation = shares.validation === undefined ? undefined : sql`${untested} AND NOT (${train})`;
  return { train, validation, test: sql`NOT (${untested})` };
}

export async function split(workspace: Workspace, all: Relation & Part, splitting: Splitting): Promise<Parts> {
  const { rule, seed, gap } = splitting;
  if (!rule) return { train: all, test: { from: subquery(sql`SELECT * FROM ${all.from} LIMIT 0`), rows: 0 } };
  workspace.reporter.progress('splitting');
  const conditions = await (rule.kind === 'time'
    ? byTime(workspace, all, rule.ends, splitting)
    : rule.kind === 'random'
      ? atRandom(workspace, all, rule.shares, seed)
      : byGroup(workspace, all, rule, seed));
  const part = async (name: string, where: Sql): Promise<Part> => {
    const from = await workspace.stage(name, sql`SELECT * FROM ${all.from} WHERE ${where}`, ROW);
    return { from, rows: await countRows(workspace, from) };
  };
  const train = await part('train', conditions.train);
  const validation = conditions.validation && (await part('validation', conditions.validation));
  const test = await part('test', conditions.test);
  const inGap = all.rows - train.rows - (validation?.rows ?? 0) - test.rows;
  if (inGap > 0) {
    workspace.reporter.info(
      `Left out ${plural(inGap, 'row')} in the gap of ${formatDuration(gap)} before a boundary of the split.`,
    );
  }
  return { train, validation, test };
}
