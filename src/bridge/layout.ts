import { outputName, type Selection } from '../definitions/feature-selection.js';
import { DEFAULT_TIME_COLUMN, type TimesRead } from '../definitions/service-columns.js';
import { type FeatureStore, INTERNALS } from '../feature-store.js';
import { findHeader } from '../files/input.js';
import { fittedSteps } from '../pipeline/steps.js';
import { versionName } from '../registry/fitted-versions.js';
import { stagesOf } from '../registry/frozen-service.js';
import { requireApplied } from '../registry/registry.js';
import { columnsRead, findRead } from '../retrieval/entity-rows.js';
import { asJoined, refuseGivenLabel, withLabel } from '../retrieval/label.js';
import { type Selected, select } from '../retrieval/select.js';
import { HindcastError } from '../shared/errors.js';
import { parseSplitRule } from '../training/split-rule.js';

// A DataFrame stays in Python. Only the columns that the library reads are sent, with each row's position, and Python
// joins the new columns to the original. So the caller's columns are never converted, whatever their types.

export interface LayoutOptions extends Selection {
  /** The library's method that the rows are for. */
  readonly purpose: 'getHistorical' | 'getOnline' | 'fit' | 'score';
  readonly asKnown?: boolean;
  readonly split?: string;
  /** Absent when the rows are not a DataFrame. */
  readonly frame?: {
    readonly label: string;
    readonly columns: readonly string[];
    /** Those of `columns` that hold times. */
    readonly times: readonly string[];
  };
}

/** What a model takes from a selection's result. */
export interface ModelInput {
  /** The fitted version in use, as `NAME@N`. */
  readonly version?: string;
  /** The pipeline's last vector. */
  readonly vector?: string;
  /** The inputs, features and stage outputs. A model takes these when there is no vector. */
  readonly features: readonly string[];
  readonly label?: string;
}

export interface Layout extends ModelInput {
  /** The frame's columns to send. */
  readonly send?: readonly string[];
  /** If the frame has no `event_timestamp`, the column to send under that name. */
  readonly inferredTime?: string;
  /** The names under which the sent columns may come back. */
  readonly echoed?: readonly string[];
  /** The frame's columns that the result leaves out. */
  readonly dropped?: readonly string[];
  /** The frame's column that holds the label. */
  readonly labelColumn?: string;
}

function addedNames({ service, fullFeatureNames }: Selected): string[] {
  return [
    ...service.lookups.flatMap((lookup) =>
      lookup.outputs.map((output) => outputName(lookup, output, fullFeatureNames)),
    ),
    ...service.derived.map(({ name }) => name),
  ];
}

export function modelInput(selected: Selected): ModelInput {
  const { service, version, pipeline } = selected;
  const isShown = (name: string): boolean => !service.exclude.includes(name);
  const outputs = pipeline ? fittedSteps(pipeline).map(({ output }) => output) : [];
  return {
    version: version && versionName(version),
    vector: outputs.findLast(({ name, slots }) => slots && isShown(name))?.name,
    features: [...service.inputs.map(({ name }) => name), ...addedNames(selected), ...(pipeline?.outputs ?? [])].filter(
      (name) => isShown(name) && name !== service.label,
    ),
    label: service.label,
  };
}

/** The call that follows reports any warning about the definitions, so this one does not. */
async function selectQuietly(store: FeatureStore, selection: Selection): Promise<Selected> {
  const project = await store[INTERNALS].project();
  const quiet = { ...project, reporter: { ...project.reporter, warn: () => {} } };
  return select(quiet, (await requireApplied(quiet)).model, selection);
}

function timesRead({ purpose, asKnown }: LayoutOptions, { version }: Selected): TimesRead {
  if (purpose === 'getOnline') return 'none';
  return (asKnown ?? (purpose === 'score' && version?.as_known)) ? 'as-known' : 'timed';
}

/** Says how to send a DataFrame for a selection and how to put the result together. Refuses a frame that lacks a key. */
export async function layout(store: FeatureStore, options: LayoutOptions): Promise<Layout> {
  const { purpose, frame, split, timestampColumn } = options;
  const selected = await selectQuietly(store, { ...options, raw: options.raw || purpose === 'fit' });
  if (!frame) return modelInput(selected);
  const { service, model, pipeline } = selected;
  const find = (name: string): string | undefined => findHeader(frame.columns, name);
  const labelled = purpose === 'fit' || purpose === 'getHistorical' ? withLabel(selected) : selected;
  refuseGivenLabel(labelled, frame);
  const read = columnsRead(asJoined(labelled), timesRead(options, selected));
  const rule = split === undefined ? undefined : parseSplitRule(split);
  const needed = [...read.map(({ name }) => name), ...(rule?.kind === 'time' && !labelled.label ? [service.time] : [])];

  // As in Feast, a frame's only column of times stands in for `event_timestamp`. That is only for the default name.
  const lacksTime = needed.includes(DEFAULT_TIME_COLUMN) && !find(DEFAULT_TIME_COLUMN) && !timestampColumn;
  const [onlyTime, otherTime] = frame.times;
  const inferredTime = lacksTime && otherTime === undefined ? onlyTime : undefined;
  const label = purpose === 'fit' && service.label !== undefined && !labelled.label ? [service.label] : [];
  // Online, a time that the frame lacks comes from the clock, and is a new column of the result.
  const fromClock = read.find(({ name, fromClock }) => fromClock && !find(name) && inferredTime === undefined);
  const required = [
    ...read.filter((column) => column !== fromClock),
    ...label.map((name) => ({ name, role: `the label of ${service.name}` })),
  ];
  for (const column of required) {
    if (inferredTime === undefined || column.name !== DEFAULT_TIME_COLUMN)
      findRead({ ...frame, find }, column, service.name);
  }

  const added = addedNames(selected);
  const outputs = purpose === 'fit' ? stagesOf(service, model).flatMap((stage) => stage.outputs) : pipeline?.outputs;
  const group = rule?.kind === 'group' ? [rule.column] : [];
  // Columns that are named like outputs are sent too: `score` reads them, and the other methods refuse them.
  const mentioned = [...needed, ...label, ...group, ...added, ...(outputs ?? [])];
  const send = frame.columns.filter((column) => findHeader(mentioned, column) !== undefined);
  const excluded = service.exclude.map((name) => (added.includes(name) ? name : (find(name) ?? name)));
  const recomputed = purpose === 'score' ? (outputs ?? []) : [];
  return {
    ...modelInput(selected),
    send,
    inferredTime,
    echoed: [...needed, ...label, ...send].filter((name) => !recomputed.includes(name) && name !== fromClock?.name),
    dropped: frame.columns.filter((column) => excluded.includes(column) || recomputed.includes(column)),
    labelColumn: service.label === undefined || labelled.label ? undefined : find(service.label),
  };
}

/** The name of each slot of a fitted version's output. */
export async function slots(
  store: FeatureStore,
  { version, output }: { readonly version: string; readonly output: string },
): Promise<readonly string[]> {
  const { pipeline } = await selectQuietly(store, { service: version });
  if (!pipeline) throw new HindcastError(`${version} has no pipeline, so it has no slots.`);
  return pipeline.slots(output);
}
