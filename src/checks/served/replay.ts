import { outcomeColumn } from '../../compiler/lookups/join-part.js';
import { describe } from '../../engine/describe.js';
import type { Workspace } from '../../engine/workspace.js';
import { addDerived } from '../../retrieval/derived-features.js';
import type { EntityRows } from '../../retrieval/entity-rows.js';
import { retrieve } from '../../retrieval/retrieve.js';
import type { Selected } from '../../retrieval/select.js';
import {
  asLogged,
  LOG_ORDER,
  type LoggedColumn,
  type LogLayout,
  REQUEST_TIME,
  rowTimeName,
} from '../../serving/log/layout.js';
import type { LogPart } from '../../serving/log/read-log.js';
import { present } from '../../shared/errors.js';
import { openLookups } from '../../sources/open-history.js';
import { type Column, ROW, storedName } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { nullableType } from '../../values/sql-types.js';
import { encodeAll } from '../verify/verify-serving.js';
import { sameAsServed } from './same-as-served.js';

// The working columns of a replay have a space in their names, so that none clashes with a declared name.

export const columnOf = (name: string): Sql => identifier(storedName(name));
export const servedName = (name: string): string => `served ${name}`;
export const historicalName = (name: string): string => `historical ${name}`;
export const sameName = (name: string): string => `same ${name}`;
export const outcomeName = (lookup: number): string => `outcome ${lookup + 1}`;
export const TIME_NAME = 'time of request';

export const isGiven = ({ role }: LoggedColumn): boolean => role === 'key' || role === 'input';
export const outputsOf = ({ columns }: LogLayout): LoggedColumn[] => columns.filter((column) => !isGiven(column));

/** A version that was fitted `--as-known` is replayed so too, as `score` does. */
export const isAsKnown = ({ version }: Selected): boolean => version?.as_known ?? false;

type Named = readonly [name: string, value: Sql];

const kept = (name: string): Named => [name, columnOf(name)];

/** Stages the rows that `rest` selects from, as entity rows with the columns of `LOG_ORDER` and `named`. */
async function stageRows(workspace: Workspace, named: readonly Named[], rest: Sql): Promise<EntityRows> {
  const values = named.map(([name, value]) => sql`${value} AS ${columnOf(name)}`);
  const select = sql`SELECT ${list([ROW, ...LOG_ORDER, ...values], ',\n')}\nFROM ${rest}`;
  const columns: Column[] = [
    ...LOG_ORDER.map(({ text }) => ({ name: text, stored: text })),
    ...named.map(([name]) => ({ name, stored: storedName(name) })),
  ];
  return { table: await workspace.stage('replay', select), columns };
}

/**
 * Computes each logged row again as training would at the row's own time, and stages the rows that differ. They have
 * the keys and inputs, each lookup's row time and outcome, and each output's served, historical and same columns.
 */
export async function replay(
  workspace: Workspace,
  selected: Selected,
  part: LogPart,
): Promise<{ logged: EntityRows; differing: EntityRows }> {
  const { model, service, pipeline } = selected;
  const { layout } = part;
  const outputs = outputsOf(layout);
  const logged: Named[] = [
    [TIME_NAME, sql`CAST(${REQUEST_TIME} AS ${nullableType('timestamp')})`],
    ...layout.columns.filter(isGiven).map(({ name }) => kept(name)),
    ...service.lookups.map((_, index) => kept(rowTimeName(index))),
    ...outputs.map(({ name }): Named => [servedName(name), columnOf(name)]),
  ];
  const entities = await stageRows(
    workspace,
    logged,
    sql`(SELECT *, rowNumberInAllBlocks() AS ${ROW} FROM ${part.from})`,
  );
  const lookups = service.lookups.map((lookup) => ({ ...lookup, time: TIME_NAME }));
  const joined = await retrieve(workspace, entities, await openLookups(workspace, model, lookups), isAsKnown(selected));
  const { from } = await encodeAll(workspace, addDerived(workspace, { from: joined, columns: [] }, service), pipeline);
  const described = await describe(workspace.engine, sql`SELECT * FROM ${from}`);
  const types = new Map(described.map(({ name, type }) => [name, type]));
  const compared = outputs.flatMap((column): Named[] => {
    const { name, type } = column;
    return [
      [historicalName(name), asLogged(columnOf(name), present(types.get(storedName(name)), 'type'), type)],
      [sameName(name), sameAsServed(selected, column, columnOf(servedName(name)), columnOf(historicalName(name)))],
    ];
  });
  const outcomes = lookups.map((_, index): Named => [outcomeName(index), outcomeColumn(index)]);
  const same = allOf(outputs.map(({ name }) => columnOf(sameName(name))));
  const named = [...logged.map(([name]) => kept(name)), ...outcomes, ...compared];
  return { logged: entities, differing: await stageRows(workspace, named, sql`${from}\nWHERE NOT (${same})`) };
}
