import { boundsOf } from '../../aggregations/window-bounds.js';
import { logEvents } from '../../compiler/aggregations/log-events.js';
import { withDefault } from '../../compiler/lookups/join-part.js';
import { CREATED, keyColumns, TIME } from '../../compiler/tables/columns.js';
import type { EventLog, Lookup } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import { retrieve } from '../../retrieval/retrieve.js';
import { toMicroseconds } from '../../shared/duration.js';
import type { OpenLookup } from '../../sources/open-history.js';
import { ROW, storedName, subquery } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { nullableType } from '../../values/sql-types.js';

// Lists every value that a lookup has at any time, for the keys of some entity rows. Each result row has `slotColumns`,
// the outputs as `valueColumn`, `_hc_from` (the first entity time that could see the value) and `_hc_shown` (the time
// to report). All times here are in microseconds.

/** The column names for a lookup's keys, numbered by position. */
export function slotColumns({ keys }: Lookup): Sql[] {
  return keys.map((_, index) => sql`_hc_key_${index}`);
}

export function valueColumn(index: number): Sql {
  return sql`_hc_held_${index}`;
}

/** In the history of a log: the time for which a row's values were computed. */
export const PROBED_AT = sql`_hc_probed_at`;

const micros = (time: Sql): Sql => sql`toUnixTimestamp64Micro(${time})`;

function keyParts({ lookup, history }: OpenLookup, suspects: Sql): { keys: Sql[]; keyFilter: Sql[] } {
  const keys = keyColumns(history.view);
  return {
    keys: keys.map((key, index) => sql`${key} AS _hc_key_${index}`),
    keyFilter: keys.length > 0 ? [sql`(${list(keys)}) IN (SELECT ${list(slotColumns(lookup))} FROM ${suspects})`] : [],
  };
}

function tableValues(open: OpenLookup, suspects: Sql, asKnown: boolean): Sql {
  const { view, from } = open.history;
  const { keys, keyFilter } = keyParts(open, suspects);
  const times = [...(view.timestamp ? [TIME] : []), ...(asKnown && view.created ? [CREATED] : [])].map(micros);
  const visible = times.length > 0 ? sql`greatest(${list(times)})` : sql`toInt64(0)`;
  const values = open.lookup.outputs.map(
    (output, index) => sql`${withDefault(identifier(output.feature), output)} AS ${valueColumn(index)}`,
  );
  return subquery(sql`SELECT ${list([...keys, ...values, sql`${visible} AS _hc_from`, sql`_hc_from AS _hc_shown`])}
FROM ${from}
WHERE ${allOf(keyFilter)}`);
}

/** Runs a lookup at each row of `probes`, which gives the keys, `_hc_at`, `_hc_from` and `_hc_shown`. */
async function probe(
  workspace: Workspace,
  { lookup, history }: OpenLookup,
  probes: Sql,
  asKnown: boolean,
): Promise<Sql> {
  const keys = lookup.keys.map(({ type }, index) => ({ name: `key_${index}`, type }));
  const outputs = lookup.outputs.map((output, index) => ({ ...output, name: `value_${index}` }));
  const selected = [
    ...keys.map(({ name, type }, index) => sql`CAST(_hc_key_${index} AS ${nullableType(type)}) AS ${identifier(name)}`),
    sql`toNullable(fromUnixTimestamp64Micro(_hc_at, 'UTC')) AS at`,
    sql`_hc_from, _hc_shown, row_number() OVER () AS ${ROW}`,
  ];
  const table = await workspace.stage('probes', sql`SELECT ${list(selected)} FROM ${subquery(probes)}`);
  const columns = [...keys.map(({ name }) => name), 'at', '_hc_from', '_hc_shown'].map((name) => ({
    name,
    stored: name,
  }));
  const probed = { lookup: { ...lookup, keys, time: 'at', outputs }, history };
  const result = await retrieve(workspace, { table, columns }, [probed], asKnown);
  const found = [
    ...keys.map(({ name }, index) => sql`assumeNotNull(${identifier(name)}) AS _hc_key_${index}`),
    ...outputs.map(({ name }, index) => sql`${identifier(storedName(name))} AS ${valueColumn(index)}`),
  ];
  return sql`SELECT ${list(found)}, ${micros(sql`assumeNotNull(at)`)} AS ${PROBED_AT}, _hc_from, _hc_shown FROM ${result}`;
}

/** An aggregation changes only when an event enters or leaves its window, so retrieval at those times gives all its values. */
async function logValues(
  workspace: Workspace,
  open: OpenLookup,
  log: EventLog,
  suspects: Sql,
  asKnown: boolean,
): Promise<Sql> {
  const { lookup, history } = open;
  const { keys, keyFilter } = keyParts(open, suspects);
  const versioned = asKnown && log.created !== undefined;
  const times = [sql`${micros(TIME)} AS _hc_event`, ...(versioned ? [sql`${micros(CREATED)} AS _hc_known`] : [])];
  const read = log.features.filter(({ name }) => lookup.outputs.some(({ feature }) => feature === name));
  const bounds = read.map(boundsOf).flatMap(({ start, end }) => (start === undefined ? [end] : [end, start]));
  const context = {
    events: subquery(
      sql`SELECT ${list([...keys, ...times])} FROM ${subquery(logEvents(log, history, { asKnown, keyFilter }))}`,
    ),
    keys: slotColumns(lookup),
  };
  const steps = render('audit-steps', {
    ...context,
    bounds: [...new Set(bounds)].filter((bound) => bound > 0).map(toMicroseconds),
    versioned,
  });
  const parts = [await probe(workspace, open, steps, asKnown)];
  // Also try windows that include both ends, as SQL's BETWEEN does, since no single lookup time gives that result.
  // Windows are whole milliseconds, so they are widened by one.
  const features = log.features.map((one) => ({
    ...one,
    window: one.window === undefined ? undefined : one.window + 1,
  }));
  const wider = { lookup, history: { ...history, view: { ...log, features } } };
  parts.push(await probe(workspace, wider, render('audit-present', { ...context, suspects }), asKnown));
  if (versioned) parts.push(await probe(workspace, open, render('audit-hindsight', { ...context, suspects }), false));
  return subquery(list(parts, '\nUNION ALL\n'));
}

/** The value history for the keys in `suspects`, which has `slotColumns` and `_hc_at`. The result can follow `FROM`. */
export async function valueHistory(
  workspace: Workspace,
  open: OpenLookup,
  suspects: Sql,
  asKnown: boolean,
): Promise<Sql> {
  const { view } = open.history;
  return view.kind === 'table'
    ? tableValues(open, suspects, asKnown)
    : logValues(workspace, open, view, suspects, asKnown);
}
