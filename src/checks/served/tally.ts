import type { Workspace } from '../../engine/workspace.js';
import {
  LOG_ORDER,
  type LoggedColumn,
  type LogLayout,
  REQUEST_ID,
  REQUEST_ROW,
  REQUEST_TIME,
  rowTimeName,
} from '../../serving/log/layout.js';
import { present } from '../../shared/errors.js';
import { list, type Sql, sql } from '../../sql/sql.js';
import { toCaller } from '../../values/for-caller.js';
import { asNumber, asText, isList, type Row, type Value } from '../../values/value.js';
import { CAUSES, type Cause } from './cause-names.js';
import { causeName, causeOfRow } from './causes.js';
import { columnOf, historicalName, isGiven, outputsOf, servedName } from './replay.js';

export const EXAMPLES_PER_CAUSE = 2;

export interface ServedDifference {
  readonly cause: Cause;
  readonly requestId: string;
  readonly requestRow: number;
  readonly time: string;
  readonly version?: number;
  /** The row's keys and inputs. */
  readonly key: Row;
  readonly served: Value;
  readonly historical: Value;
  /** The time of the online row that the value came from, where it has one. */
  readonly onlineTime?: string;
}

/** The differences among the rows of one log table. */
export interface Tally {
  /** The rows that differ, and those whose differences are all excused. */
  readonly different: number;
  readonly excused: number;
  /** For each output that differs: the number of rows with each of `CAUSES`, and the newest of them. */
  readonly outputs: ReadonlyMap<string, { readonly counts: number[]; readonly examples: ServedDifference[] }>;
}

async function examplesOf(
  { engine }: Workspace,
  layout: LogLayout,
  judged: Sql,
  { name, type }: LoggedColumn,
): Promise<ServedDifference[]> {
  const given = layout.columns.filter(isGiven);
  const lookup = layout.frozen.lookups.findIndex(({ outputs }) => outputs.some((output) => output.name === name));
  const timed = layout.frozen.reads.some(
    (read) => read.name === layout.frozen.lookups[lookup]?.from && read.kind !== 'static table',
  );
  const selected = [
    ...LOG_ORDER,
    ...given.map((column, index) => sql`${columnOf(column.name)} AS _hc_given_${index}`),
    sql`${columnOf(causeName(name))} AS _hc_cause`,
    sql`${columnOf(servedName(name))} AS _hc_served`,
    sql`${columnOf(historicalName(name))} AS _hc_historical`,
    sql`${timed ? columnOf(rowTimeName(lookup)) : sql`NULL`} AS _hc_online_time`,
  ];
  const rows = await engine.query(sql`SELECT ${list(selected)} FROM ${judged}
WHERE _hc_cause < ${CAUSES.indexOf('excused')}
ORDER BY _hc_cause, ${list(LOG_ORDER.map((column) => sql`${column} DESC`))}
LIMIT ${EXAMPLES_PER_CAUSE} BY _hc_cause`);
  return rows.map((row) => ({
    cause: present(CAUSES[asNumber(row._hc_cause)], 'cause'),
    requestId: asText(row[REQUEST_ID.text]),
    requestRow: asNumber(row[REQUEST_ROW.text]),
    time: asText(row[REQUEST_TIME.text]),
    version: layout.version,
    key: Object.fromEntries(
      given.map((one, index) => [one.name, toCaller(row[`_hc_given_${index}`] ?? null, one.type)]),
    ),
    served: toCaller(row._hc_served ?? null, type),
    historical: toCaller(row._hc_historical ?? null, type),
    onlineTime: row._hc_online_time === null ? undefined : asText(row._hc_online_time),
  }));
}

/** Counts the causes in a result of `withCauses`. */
export async function tally(workspace: Workspace, layout: LogLayout, judged: Sql): Promise<Tally> {
  const columns = outputsOf(layout);
  const counted = (cause: Sql): Sql => sql`[${list(CAUSES.map((_, code) => sql`countIf(${cause} = ${code})`))}]`;
  const selected = [causeOfRow(layout), ...columns.map(({ name }) => columnOf(causeName(name)))].map(
    (cause, index) => sql`${counted(cause)} AS _hc_counts_${index}`,
  );
  const [row] = await workspace.engine.query(sql`SELECT ${list(selected, ',\n')}\nFROM ${judged}`);
  const countsAt = (index: number): number[] => {
    const counts = row?.[`_hc_counts_${index}`];
    return isList(counts) ? counts.map(asNumber) : [];
  };
  const outputs = new Map<string, { counts: number[]; examples: ServedDifference[] }>();
  for (const [index, column] of columns.entries()) {
    const counts = countsAt(index + 1);
    if (counts.some(Boolean))
      outputs.set(column.name, { counts, examples: await examplesOf(workspace, layout, judged, column) });
  }
  const ofRows = countsAt(0);
  const excused = ofRows[CAUSES.indexOf('excused')] ?? 0;
  return { different: ofRows.reduce((sum, count) => sum + count, 0) - excused, excused, outputs };
}
