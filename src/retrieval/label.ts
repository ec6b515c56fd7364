import { LABEL_STATE, LabelState, newestEvent, withKnownLabel } from '../compiler/lookups/label-outcome.js';
import { labelLog, labelLookup, withLabelLookup } from '../definitions/label.js';
import type { LabelDefinition } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import type { Input } from '../files/input.js';
import { formatDuration } from '../shared/duration.js';
import { HindcastError, present } from '../shared/errors.js';
import { formatInstant, type Instant, requireInstant, type TimeInput } from '../shared/instant.js';
import { plural, quote } from '../shared/wording.js';
import { type OpenLookup, openLookups, suspectConditions } from '../sources/open-history.js';
import { type Relation, storedName } from '../sql/relation.js';
import { identifier, sql } from '../sql/sql.js';
import { asNumber } from '../values/value.js';
import type { Selected } from './select.js';

export interface LabelOptions {
  /** The time up to which the label's log is complete. Default: the time of its newest event. */
  readonly labelsUntil?: TimeInput;
}

/** How many entity rows have a computed label, and why the others have none. */
export interface LabelSummary {
  readonly name: string;
  /** The time up to which outcomes are known. Null if the log has no events. */
  readonly until: string | null;
  readonly known: number;
  /** Those of `known` whose label is null all the same, as an average of no values is. */
  readonly empty: number;
  /** The horizon ends after `until`. */
  readonly pending: number;
  /** The entity row has an empty key or time. */
  readonly incomplete: number;
}

/** The selection, set to compute its service's label if that has a definition. */
export function withLabel(selected: Selected, { labelsUntil }: LabelOptions = {}): Selected {
  const { labelDefinition: definition, name } = selected.service;
  const until = labelsUntil === undefined ? undefined : requireInstant(labelsUntil, '--labels-until');
  if (definition) return { ...selected, label: { definition, until } };
  if (until === undefined) return selected;
  throw new HindcastError(
    `--labels-until is for a label that is computed from a log, and ${name || '--features'} has none. Drop it.`,
  );
}

/** The selection as it is joined: a label that it computes is its last lookup. */
export function asJoined(selected: Selected): Selected {
  return selected.label ? { ...selected, label: undefined, service: withLabelLookup(selected.service) } : selected;
}

/** Throws if the caller's rows have a column with the name of the label that is to be computed. */
export function refuseGivenLabel({ service, label }: Selected, input: Pick<Input, 'label' | 'columns'>): void {
  if (!label || !input.columns.includes(label.definition.name)) return;
  const { name, from } = label.definition;
  throw new HindcastError(
    `${input.label} has a column ${quote(name)}, and ${service.name} computes its label ${quote(name)} from ${from}. Drop or rename the column. To train on it, write "label: ${name}" in the service.`,
  );
}

/** Opens the lookup of the label that a selection computes, if any. */
export async function openLabel(workspace: Workspace, { model, label, knownAt }: Selected): Promise<OpenLookup[]> {
  if (!label) return [];
  const { lookup, history } = present(
    (await openLookups(workspace, model, [labelLookup(label.definition)], knownAt))[0],
    'lookup',
  );
  const ahead = { ...history, view: labelLog(history.view, label.definition) };
  suspectConditions(workspace, ahead);
  return [{ lookup, history: ahead }];
}

async function newestOf(
  { engine }: Workspace,
  label: LabelDefinition,
  { history }: OpenLookup,
): Promise<Instant | undefined> {
  const [row] = await engine.query(newestEvent(labelLog(history.view, label), history));
  return row?._hc_newest === null ? undefined : BigInt(String(row?._hc_newest));
}

/** Finishes the label of rows that were joined to `lookups`, of which the label's is the last. */
export async function finishLabel(
  workspace: Workspace,
  { label }: Selected,
  joined: Relation,
  lookups: readonly OpenLookup[],
): Promise<{ relation: Relation; label?: LabelSummary }> {
  if (!label) return { relation: joined };
  const { definition } = label;
  const until = label.until ?? (await newestOf(workspace, definition, present(lookups.at(-1), 'lookup')));
  const relation = withKnownLabel(
    joined,
    definition,
    lookups.length - 1,
    until === undefined ? sql`NULL` : sql`${until}`,
  );
  const states = await workspace.engine.query(
    sql`SELECT ${LABEL_STATE}, count() AS _hc_rows, countIf(${identifier(storedName(definition.name))} IS NULL) AS _hc_nulls
FROM ${relation.from} GROUP BY ${LABEL_STATE}`,
  );
  const count = (state: keyof typeof LabelState, column = '_hc_rows'): number =>
    asNumber(states.find((row) => asNumber(row[LABEL_STATE.text]) === LabelState[state])?.[column] ?? 0);
  return {
    relation,
    label: {
      name: definition.name,
      until: until === undefined ? null : formatInstant(until),
      known: count('known'),
      empty: count('known', '_hc_nulls'),
      pending: count('pending'),
      incomplete: count('incomplete'),
    },
  };
}

/** Phrases for the rows whose label is not known, each a number of rows and the reason. */
export function unknownLabels({ label }: Selected, { until, pending, incomplete }: LabelSummary): string[] {
  const { from, horizon } = present(label, 'label').definition;
  const limit = label?.until === undefined ? `the newest event of ${from}` : '--labels-until';
  const reason =
    until === null
      ? `${from} has no events`
      : `the horizon of ${formatDuration(horizon)} ends after ${limit} (${until.replace('.000000', '')})`;
  return [
    ...(pending > 0 ? [`${plural(pending, 'row')} whose outcome is not known yet: ${reason}`] : []),
    ...(incomplete > 0 ? [`${plural(incomplete, 'row')} with an empty key or time`] : []),
  ];
}
