import type { Documented, Lookup, Model, Service, View } from '../definitions/model.js';
import { describeSource } from '../definitions/sources/source-kinds.js';
import { describeStage } from '../pipeline/describe-stage.js';
import { formatDuration } from '../shared/duration.js';
import { typedList } from '../values/value-type.js';
import { aligned } from './print.js';

type Definition = Documented & { readonly name: string };
type Cells = readonly (readonly string[])[];
type Facts = Readonly<Record<string, string | undefined>>;

export interface DefinedObject {
  readonly kind: string;
  readonly definition: Definition;
  /** The definition as text for a person. */
  describe(): string;
}

function object(
  kind: string,
  definition: Definition,
  facts: Facts,
  sections: Record<string, Cells> = {},
): DefinedObject {
  const { name, description, owner, tags = [] } = definition;
  const words = Object.entries(tags).map(([key, value]) => (Array.isArray(tags) ? value : `${key}=${value}`));
  const known = Object.entries({ description, owner, tags: words.join(', '), ...facts }).flatMap(([key, value]) =>
    value ? [[key, value]] : [],
  );
  const blocks = Object.entries(sections).flatMap(([title, rows]) =>
    rows.length > 0 ? [`\n${title}\n${aligned(rows, '  ')}`] : [],
  );
  return {
    kind,
    definition,
    describe: () => [`${kind} ${name}`, aligned(known, '  '), ...blocks].filter(Boolean).join('\n'),
  };
}

function viewObject(view: View): DefinedObject {
  const facts = {
    entities: view.entities.join(', ') || 'none (global)',
    keys: typedList(view.keys),
    timestamp: view.timestamp?.name ?? 'none (static)',
    created_timestamp: view.created?.name,
    source: describeSource(view.source).summary,
    online: String(view.online),
  };
  if (view.kind === 'table') {
    const lookback = view.lookback === undefined ? undefined : formatDuration(view.lookback);
    const features = view.features.map(({ name, type, description }) => [name, type, description ?? '']);
    return object('table', view, { ...facts, valid_until: view.validUntil?.name, lookback }, { features });
  }
  const aggregations = view.features.map((feature) => [
    feature.name,
    feature.type,
    `${feature.function}(${feature.column ?? ''}) over ${feature.window === undefined ? 'all' : formatDuration(feature.window)}${feature.where ? ` where ${feature.where}` : ''}`,
    feature.description ?? '',
  ]);
  return object('events', view, { ...facts, id: view.id, columns: typedList(view.columns) }, { aggregations });
}

function lookupCells({ from, keys, time, lookback, outputs }: Lookup, serviceTime: string): Cells {
  return outputs.map((output) => [
    output.name,
    output.type,
    `${from}:${output.feature}`,
    [
      keys.length > 0 ? `by ${keys.map(({ name }) => name).join(', ')}` : 'global',
      ...(time === serviceTime ? [] : [`at ${time}`]),
      ...(lookback === undefined ? [] : [`lookback ${formatDuration(lookback)}`]),
      ...(output.default === undefined ? [] : [`default ${JSON.stringify(output.default)}`]),
    ].join('; '),
  ]);
}

function serviceObject(service: Service): DefinedObject {
  const { time, inputs, label, exclude, onlineLookback, pipeline } = service;
  return object(
    'service',
    service,
    {
      timestamp_lookup_key: time,
      inputs: typedList(inputs),
      label,
      exclude: exclude.join(', '),
      online_lookback: onlineLookback,
      pipeline,
    },
    {
      features: service.lookups.flatMap((lookup) => lookupCells(lookup, time)),
      derived: service.derived.map(({ name, type, sql }) => [name, type, sql]),
    },
  );
}

/** Everything in a model, as `list` and `describe` show it. */
export function definedObjects({ entities, views, services, pipelines }: Model): DefinedObject[] {
  return [
    ...entities.map((entity) => object('entity', entity, { keys: typedList(entity.keys) })),
    ...views.filter(({ kind }) => kind === 'table').map(viewObject),
    ...views.filter(({ kind }) => kind === 'events').map(viewObject),
    ...services.map(serviceObject),
    ...pipelines.map((pipeline) =>
      object('pipeline', pipeline, {}, { stages: pipeline.stages.map((stage) => [describeStage(stage)]) }),
    ),
  ];
}
