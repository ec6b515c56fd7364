import type { AggregationFunction } from '../aggregations/function-table.js';
import { formulasBehind } from '../definitions/computed-fields.js';
import {
  type Derived,
  findView,
  type LabelDefinition,
  type Lookup,
  type Model,
  type Service,
  type View,
} from '../definitions/model.js';
import type { Stage } from '../pipeline/stage.js';
import { digest } from '../shared/digest.js';
import type { Duration } from '../shared/duration.js';
import { quote } from '../shared/wording.js';
import type { Typed } from '../values/value-type.js';
import { fieldsOfLabel, frozenLabel, labelFields } from './frozen-label.js';

// A fitted version keeps a frozen copy of its service's definition. The fields here are keys of fitted.json, so
// changing them changes that format.

export interface FeatureRead extends Typed {
  readonly function?: AggregationFunction;
  readonly column?: string;
  readonly window?: Duration;
  readonly offset?: Duration;
  readonly q?: number;
  readonly n?: number;
  readonly where?: string;
  /** The `sql` columns that its values come from, each as `name = sql`. */
  readonly computed?: readonly string[];
}

/** The parts of a table or event log that a fitted version depends on. An apply may only rename them. */
export interface ViewRead {
  readonly name: string;
  readonly kind: 'static table' | 'table' | 'event log';
  readonly keys: readonly Typed[];
  readonly features: readonly FeatureRead[];
  /** Set on the entry for a computed label, which comes last. Its `features` are the log's fields that the label reads. */
  readonly for_label?: true;
}

export interface FrozenService {
  readonly time: string;
  readonly label: string | null;
  /** Absent unless the label is computed. */
  readonly label_definition?: LabelDefinition;
  readonly lookups: readonly Lookup[];
  readonly inputs: readonly Typed[];
  readonly derived: readonly Derived[];
  readonly exclude: readonly string[];
  readonly online_lookback: Service['onlineLookback'];
  readonly reads: readonly ViewRead[];
}

const typed = ({ name, type }: Typed): Typed => ({ name, type });

/** All that a version could read of a view: for its lookups, or with `for_label` for its label. */
export function readOf(view: View, { for_label }: Pick<ViewRead, 'for_label'> = {}): ViewRead {
  const keys = view.keys.map(typed);
  if (view.kind === 'table') {
    return {
      name: view.name,
      kind: view.timestamp ? 'table' : 'static table',
      keys,
      features: view.features.map((feature) => ({ ...typed(feature), computed: formulasBehind(view, [feature.name]) })),
    };
  }
  if (for_label) return { name: view.name, kind: 'event log', keys, features: labelFields(view), for_label };
  const features = view.features.map(({ function: aggregate, column, window, offset, q, n, where, ...feature }) => ({
    ...typed(feature),
    function: aggregate,
    column,
    window,
    offset,
    q,
    n,
    where,
    computed: formulasBehind(view, [column, view.id], [where]),
  }));
  return { name: view.name, kind: 'event log', keys, features };
}

function labelRead(label: LabelDefinition, model: Model): ViewRead {
  const log = findView(model, label.from);
  return { ...readOf(log, { for_label: true }), features: fieldsOfLabel(log, label) };
}

/** Copies what a fitted version needs of a service, and of the views that it reads. */
export function freeze(service: Service, model: Model): FrozenService {
  const isRead = (view: string, feature: string): boolean =>
    service.lookups.some(({ from, outputs }) => from === view && outputs.some((output) => output.feature === feature));
  const reads = model.views
    .filter((view) => service.lookups.some(({ from }) => from === view.name))
    .map((view) => readOf(view));
  const label = service.labelDefinition;
  return {
    time: service.time,
    label: service.label ?? null,
    label_definition: label && frozenLabel(label),
    lookups: service.lookups,
    inputs: service.inputs,
    derived: service.derived.map((derived) => ({ ...typed(derived), sql: derived.sql })),
    exclude: service.exclude,
    online_lookback: service.onlineLookback,
    reads: [
      ...reads.map((read) => ({ ...read, features: read.features.filter(({ name }) => isRead(read.name, name)) })),
      ...(label ? [labelRead(label, model)] : []),
    ],
  };
}

/** Rebuilds the service as it was when a version was fitted. */
export function thaw(name: string, frozen: FrozenService): Service {
  const {
    time,
    label,
    lookups,
    inputs,
    derived,
    exclude,
    online_lookback: onlineLookback,
    label_definition: labelDefinition,
  } = frozen;
  return { name, time, label: label ?? undefined, labelDefinition, lookups, inputs, derived, exclude, onlineLookback };
}

export function stagesOf({ pipeline }: Service, model: Model): readonly Stage[] {
  return model.pipelines.find(({ name }) => name === pipeline)?.stages ?? [];
}

/** A hash of the service and its pipeline's stages. It ignores descriptions, owners, tags and the pipeline's name. */
export function serviceDigest(service: Service, model: Model): string {
  return frozenDigest(freeze(service, model), stagesOf(service, model));
}

/** The same hash from a frozen copy. Versions store it, so the keys here must keep their order. */
export function frozenDigest(frozen: FrozenService, stages: readonly Stage[]): string {
  const { time, label, lookups, inputs, derived, exclude, online_lookback, label_definition } = frozen;
  return digest([{ time, label, lookups, inputs, derived, exclude, online_lookback, label_definition }, stages]);
}

/**
 * The tables and features that a version reads and that `model` removes or changes. Each item completes the sentence
 * "it reads ...".
 */
export function brokenReads({ reads }: Pick<FrozenService, 'reads'>, model: Model): string[] {
  return reads.flatMap((read) => {
    const view = model.views.find(({ name }) => name === read.name);
    const purpose = read.for_label ? ' for its label' : '';
    const subject = `the ${read.kind} ${quote(read.name)}${purpose}`;
    if (!view) return [`${subject}, which is removed`];
    const current = readOf(view, read);
    if (current.kind !== read.kind)
      return [`${subject}, which becomes ${view.kind === 'events' ? 'an' : 'a'} ${current.kind}`];
    if (digest(current.keys) !== digest(read.keys)) return [`${subject}, whose keys change`];
    return read.features.flatMap((feature) => {
      const now = current.features.find(({ name }) => name === feature.name);
      if (now && digest(now) === digest(feature)) return [];
      const change =
        now?.type === feature.type ? 'whose definition changes' : `which changes from ${feature.type} to ${now?.type}`;
      return [`${read.name}:${feature.name}${purpose}, ${now ? change : 'which is removed'}`];
    });
  });
}
