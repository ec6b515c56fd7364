import type { Model, Service } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import type { Input } from '../files/input.js';
import { stagesOf } from '../registry/frozen-service.js';
import { columnsRead, featureColumns } from '../retrieval/entity-rows.js';
import { retrieveFeatures } from '../retrieval/historical.js';
import { withKnownAt } from '../retrieval/known-at.js';
import { asJoined, type LabelOptions, type LabelSummary, withLabel } from '../retrieval/label.js';
import { type EntityOptions, openEntities } from '../retrieval/open-entities.js';
import type { Selected } from '../retrieval/select.js';
import { type Duration, formatDuration } from '../shared/duration.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import type { Relation } from '../sql/relation.js';
import type { Typed } from '../values/value-type.js';
import { withKnownLabels } from './known-labels.js';
import { requireColumn } from './require-column.js';
import { warnOfSharedEntities } from './shared-entities.js';
import { type Parts, split } from './split.js';
import type { SplitRequest } from './split-rule.js';

/** The labelled rows with their features, whole and split. */
export interface LabelledParts extends Parts {
  readonly all: Relation;
  /** The gap that was kept before each boundary of a time split. */
  readonly gap: Duration;
  /** Absent unless the label is computed. */
  readonly label?: LabelSummary;
}

/** The time column to split by: a computed label's, or the one that all lookups read, or else the service's own. */
function timeColumn(selected: Selected): string {
  if (selected.label) return selected.label.definition.time;
  const [only, second] = columnsRead(selected, 'timed').filter(({ use }) => use === 'time');
  return only && !second ? only.name : selected.service.time;
}

function checkLabel(input: Input, { name, label, labelDefinition, inputs }: Service): void {
  if (label === undefined || labelDefinition) return;
  requireColumn(input, label, `the label of ${name}`);
  // Headers match with letter case ignored, so two declared names can find one column.
  const twin = inputs.find((other) => other.name !== label && input.find(other.name) === input.find(label));
  if (!twin) return;
  throw new HindcastError(
    `the input ${quote(twin.name)} and the label ${quote(label)} would read the same column of ${input.label}. Give each its own.`,
  );
}

function checkColumns(input: Input, selected: Selected): void {
  const { service, model } = selected;
  checkLabel(input, service);
  const outputs = stagesOf(service, model).flatMap((stage) => stage.outputs);
  const clash = [
    ...featureColumns(selected),
    ...service.derived.map(({ name }) => ({ name, role: 'a derived feature' })),
    ...outputs.map((name) => ({ name, role: 'a stage output' })),
  ].find(({ name }) => input.columns.includes(name));
  if (!clash) return;
  throw new HindcastError(
    `two outputs are named ${quote(clash.name)}: a column of ${input.label}, and ${clash.role}. Rename one.`,
  );
}

export async function retrieveParts(
  workspace: Workspace,
  model: Model,
  service: Service,
  options: EntityOptions & LabelOptions & { readonly seed: number },
  { rule, gap: askedGap }: SplitRequest,
): Promise<LabelledParts> {
  const { seed, asKnown } = options;
  const selected = withKnownAt(workspace, withLabel({ model, service, fullFeatureNames: false }, options), options);
  const horizon = service.labelDefinition?.horizon ?? 0;
  const gap = rule?.kind === 'time' ? (askedGap ?? horizon) : 0;
  const input = await openEntities(workspace, selected, options);
  checkColumns(input, selected);
  const time = timeColumn(selected);
  const inputs: Typed[] = [...service.inputs];
  if (rule?.kind === 'time') {
    requireColumn(input, time, 'the time to split by ("timestamp_lookup_key" names another)');
    // It must be read as a time even when no lookup needs it.
    inputs.push({ name: time, type: 'timestamp' });
  }
  const features = await retrieveFeatures(workspace, { ...selected, service: { ...service, inputs } }, input, asKnown);
  const { relation: all, summary } = features;
  if (summary.rows === 0) throw new HindcastError(`${input.label} has no rows to fit on.`);
  await features.report();
  const known = withKnownLabels(workspace.reporter, selected, features);
  const parts = await split(workspace, { ...all, ...known }, { rule, seed, time, gap });
  if (parts.train.rows === 0)
    throw new HindcastError(
      `--split leaves no train rows. Choose a later time${gap > 0 ? ', or a shorter --gap' : ''}.`,
    );
  if (rule?.kind === 'time' && gap < horizon) {
    workspace.reporter.warn(
      `--gap is shorter than the label's horizon of ${formatDuration(horizon)}, so labels before a boundary can tell of events after it, and test scores may be too good.`,
    );
  }
  if (parts.validation?.rows === 0) workspace.reporter.warn('--split leaves no validation rows.');
  if (rule && parts.test.rows === 0) workspace.reporter.warn('--split leaves no test rows.');
  if (rule?.kind === 'random') await warnOfSharedEntities(workspace, asJoined(selected).service, parts);
  return { ...parts, all, gap, label: summary.label };
}
