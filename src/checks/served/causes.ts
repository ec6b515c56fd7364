import { Outcome, outcomeColumn } from '../../compiler/lookups/join-part.js';
import { keySource, keySources } from '../../definitions/lookup-chain.js';
import { findView, type Lookup } from '../../definitions/model.js';
import { serviceColumns } from '../../definitions/service-columns.js';
import type { Workspace } from '../../engine/workspace.js';
import { fittedSteps } from '../../pipeline/steps.js';
import type { EntityRows } from '../../retrieval/entity-rows.js';
import { retrieve } from '../../retrieval/retrieve.js';
import type { Selected } from '../../retrieval/select.js';
import { type LoggedColumn, type LogLayout, rowTimeName } from '../../serving/log/layout.js';
import { type Duration, toMicroseconds } from '../../shared/duration.js';
import { type OpenLookup, openLookups } from '../../sources/open-history.js';
import { storedName } from '../../sql/relation.js';
import { list, type Sql, sql } from '../../sql/sql.js';
import { mentions, tokenize } from '../../sql/tokens.js';
import { CAUSES, type Cause } from './cause-names.js';
import { differsByRounding, extremesOf } from './live-rounding.js';
import { columnOf, isAsKnown, outcomeName, outputsOf, sameName, servedName, TIME_NAME } from './replay.js';
import { sameAsServed } from './same-as-served.js';
import { pushedName, stillOnline } from './still-online.js';

/** Holds the place in `CAUSES` of an output's cause, or `NO_CAUSE` where the output is the same. */
export const causeName = (name: string): string => `cause of ${name}`;
/** It is not reported, but a feature that is computed from a rounded one takes it as its cause. */
const ROUNDING = CAUSES.length;
const NO_CAUSE = ROUNDING + 1;

const LAG_TIME_NAME = 'time before lag';
const thenName = (name: string): string => `then ${name}`;
const onlineName = (name: string): string => `online ${name}`;
const latestName = (name: string): string => `latest ${name}`;
const beforeLagName = (name: string): string => `before lag ${name}`;
const code = (cause: Cause): number => CAUSES.indexOf(cause);
const gravest = (names: readonly string[]): Sql =>
  sql`least(${list([sql`${NO_CAUSE}`, sql`${NO_CAUSE}`, ...names.map((name) => columnOf(causeName(name)))])})`;

/** A lookup by the keys that serving used, at another time and under other names. */
function probe(lookups: readonly Lookup[], lookup: Lookup, time: string, nameOf: (name: string) => string): Lookup {
  const isChained = (name: string): boolean => keySource(lookups, lookups.indexOf(lookup), name) !== undefined;
  return {
    ...lookup,
    keys: lookup.keys.map((key) => (isChained(key.name) ? { ...key, name: servedName(key.name) } : key)),
    time,
    outputs: lookup.outputs.map((output) => ({ ...output, name: nameOf(output.name) })),
  };
}

/**
 * The cause of a looked-up feature's difference, told by what history holds at the time of the row that was served.
 * `probes` are the lookups that have been joined to the rows.
 */
function causeOfFeature(selected: Selected, lookup: Lookup, column: LoggedColumn, probes: readonly OpenLookup[]): Sql {
  const { lookups } = selected.service;
  const index = lookups.indexOf(lookup);
  const [time, rowTime] = [columnOf(TIME_NAME), columnOf(rowTimeName(index))];
  const view = findView(selected.model, lookup.from);
  const has = (name: string): boolean =>
    probes.some((one) => one.lookup.outputs.some((output) => output.name === name));
  const servedAs = (name: string): Sql =>
    has(name) ? sameAsServed(selected, column, columnOf(servedName(column.name)), columnOf(name)) : sql`false`;
  const excused = sql`${rowTime} >= ${columnOf(LAG_TIME_NAME)} OR ${servedAs(beforeLagName(column.name))}`;
  const hasLag = has(beforeLagName(column.name));
  const behind = hasLag && view.timestamp ? sql`if(${excused}, ${code('excused')}, ${code('behind')})` : code('behind');
  const pushed = has(pushedName(index)) ? columnOf(pushedName(index)) : sql`NULL`;
  const ofOtherValues = sql`CASE
  WHEN ${pushed} IS NULL OR NOT ${servedAs(onlineName(column.name))} THEN ${code('unexplained')}
  WHEN ${pushed} THEN ${code('only online')}
  ELSE ${behind}
END`;
  const ofKeys = gravest(keySources(lookups, index).map(({ output }) => output.name));
  const hasNoRow = sql`${outcomeColumn(index)} IN (${Outcome.noRow}, ${Outcome.tooOld})`;
  return sql`CASE
  WHEN ${ofKeys} != ${NO_CAUSE} THEN ${ofKeys}
  WHEN ${rowTime} IS NULL THEN ${behind}
  WHEN ${view.kind === 'table' ? hasNoRow : sql`false`} THEN ${code('only online')}
  WHEN ${servedAs(latestName(column.name))} THEN ${code('ahead')}
  WHEN NOT ${servedAs(thenName(column.name))} THEN ${ofOtherValues}
  WHEN ${rowTime} > ${time} THEN ${code('ahead')}
  WHEN ${columnOf(outcomeName(index))} = ${Outcome.tooOld} THEN ${code('lookback ignored')}
  WHEN ${rowTime} < ${time} THEN ${behind}
  ELSE ${code('unexplained')}
END`;
}

/** For each derived feature and stage output, the looked-up features that it is computed from. */
function featuresBehind({ service, pipeline }: Selected): Map<string, string[]> {
  const behind = new Map(service.lookups.flatMap(({ outputs }) => outputs.map(({ name }) => [name, [name]])));
  const add = (name: string, inputs: readonly string[]): void =>
    void behind.set(name, [...new Set(inputs.flatMap((input) => behind.get(input) ?? []))]);
  const readable = serviceColumns(service).map(({ name }) => name);
  for (const derived of service.derived) {
    add(
      derived.name,
      mentions(tokenize(derived.sql, readable)).map(({ name }) => name),
    );
  }
  for (const { inputs, output } of pipeline ? fittedSteps(pipeline) : []) add(output.name, inputs);
  return behind;
}

/** Stages the rows that `replay` found, with a `causeName` column for each output. */
export async function withCauses(
  workspace: Workspace,
  selected: Selected,
  layout: LogLayout,
  differing: EntityRows,
  lag: Duration | undefined,
): Promise<Sql> {
  const { model, service } = selected;
  const { lookups } = service;
  // With a lookback of zero, a table's lookup matches only a row of exactly that time.
  const atRowTime = (nameOf: (name: string) => string): Lookup[] =>
    lookups.map((lookup, index) => {
      const { kind, timestamp } = findView(model, lookup.from);
      const lookback = kind === 'table' && timestamp ? 0 : undefined;
      return { ...probe(lookups, lookup, rowTimeName(index), nameOf), lookback };
    });
  const atRequest = (nameOf: (name: string) => string): Lookup[] =>
    lookups.map((lookup) => probe(lookups, lookup, TIME_NAME, nameOf));
  // A value that only an as-known replay lacks was created after its request.
  const probes = [...atRowTime(thenName), ...(isAsKnown(selected) ? atRequest(latestName) : [])];
  let entities = differing;
  if (lag !== undefined) {
    probes.push(...lookups.map((lookup) => probe(lookups, lookup, LAG_TIME_NAME, beforeLagName)));
    const time = sql`fromUnixTimestamp64Micro(toUnixTimestamp64Micro(${columnOf(TIME_NAME)}) - ${toMicroseconds(lag)}, 'UTC')`;
    const table = await workspace.stage(
      'lag',
      sql`SELECT *, ${time} AS ${columnOf(LAG_TIME_NAME)} FROM ${differing.table}`,
    );
    entities = { table, columns: [...differing.columns, { name: LAG_TIME_NAME, stored: storedName(LAG_TIME_NAME) }] };
  }
  const extremes = (
    await openLookups(
      workspace,
      model,
      atRequest((name) => name),
    )
  ).flatMap(extremesOf);
  const opened = [...(await openLookups(workspace, model, probes)), ...extremes];
  for (const [index, open] of (await openLookups(workspace, model, atRowTime(onlineName))).entries()) {
    opened.push(...(await stillOnline(workspace, differing.table, open, index)));
  }
  const joined = await retrieve(workspace, entities, opened, false);
  const behind = featuresBehind(selected);
  const causes = outputsOf(layout).map((column) => {
    const { name } = column;
    const lookup = lookups.find(({ outputs }) => outputs.some((output) => output.name === name));
    const inherited = sql`ifNull(nullIf(${gravest(behind.get(name) ?? [])}, ${NO_CAUSE}), ${code('unexplained')})`;
    const cause = lookup ? causeOfFeature(selected, lookup, column, opened) : inherited;
    const harmless = sql`${columnOf(sameName(name))}, ${NO_CAUSE}, ${differsByRounding(extremes, name)}, ${ROUNDING}`;
    return sql`toUInt8(multiIf(${harmless}, ${cause})) AS ${columnOf(causeName(name))}`;
  });
  return workspace.stage('causes', sql`SELECT *, ${list(causes, ',\n')}\nFROM ${joined}`);
}

/** The gravest cause among a row's outputs. */
export const causeOfRow = (layout: LogLayout): Sql => gravest(outputsOf(layout).map(({ name }) => name));
