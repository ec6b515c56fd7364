import { type Duration, formatDuration } from '../shared/duration.js';
import type { Documented, Entity, Field, Pipeline, Service, View } from './model.js';
import { describeSource } from './sources/source-kinds.js';

/** An object's settings as text, each under its path in the YAML, such as `features.tier.column`. */
export type Fields = ReadonlyMap<string, string>;

type Entry = readonly [path: string, value: unknown];

function fieldsOf(entries: readonly Entry[]): Fields {
  const text = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));
  return new Map(entries.flatMap(([path, value]) => (value === undefined ? [] : [[path, text(value)]])));
}

function under(prefix: string, entries: readonly Entry[]): Entry[] {
  return entries.map(([path, value]) => [`${prefix}.${path}`, value]);
}

function documented({ description, owner, tags }: Documented): Entry[] {
  return Object.entries({ description, owner, tags });
}

function names(items: readonly string[]): string {
  return `[${items.join(', ')}]`;
}

function duration(length: Duration | undefined): string | undefined {
  return length === undefined ? undefined : formatDuration(length);
}

function mapping(field: Field): string | undefined {
  return field.column === field.name ? undefined : field.column;
}

function storedEntries(section: string, fields: readonly Field[]): Entry[] {
  return fields.flatMap((field): Entry[] => [
    [`${section}.${field.name}`, field.type],
    ...under(`${section}.${field.name}`, [['column', mapping(field)], ...documented(field)]),
  ]);
}

export function entityFields(entity: Entity): Fields {
  return fieldsOf([...entity.keys.map(({ name, type }): Entry => [`keys.${name}`, type]), ...documented(entity)]);
}

export function viewFields(view: View): Fields {
  const until = view.kind === 'table' ? view.validUntil : undefined;
  const mapped = [...view.keys, view.timestamp, view.created, until].filter((field) => field !== undefined);
  const common: Entry[] = [
    ['entities', names(view.entities)],
    ...view.keys.map(({ name, type }): Entry => [`keys.${name}`, type]),
    ['timestamp', view.timestamp?.name],
    ['created_timestamp', view.created?.name],
    ['valid_until', until?.name],
    ['online', view.online],
    ...under('source', Object.entries(describeSource(view.source).settings)),
    ...mapped.map((field): Entry => [`source.columns.${field.name}`, mapping(field)]),
    ...documented(view),
  ];
  if (view.kind === 'table') {
    return fieldsOf([...common, ['lookback', duration(view.lookback)], ...storedEntries('features', view.features)]);
  }
  const aggregations = view.features.flatMap((feature): Entry[] => [
    [`aggregations.${feature.name}`, `${feature.function}(${feature.column ?? ''})`],
    ...under(`aggregations.${feature.name}`, [
      ['window', duration(feature.window) ?? 'all'],
      ['where', feature.where],
      ...documented(feature),
    ]),
  ]);
  return fieldsOf([...common, ['id', view.id], ...storedEntries('columns', view.columns), ...aggregations]);
}

export function serviceFields(service: Service): Fields {
  const lookups = service.lookups.flatMap((lookup, index) => {
    const earlier = service.lookups.slice(0, index).filter(({ from }) => from === lookup.from).length;
    return under(`lookups.${lookup.from}${earlier > 0 ? `#${earlier + 1}` : ''}`, [
      ['lookup_key', names(lookup.keys.map(({ name, type }) => `${name}: ${type}`))],
      ['timestamp_lookup_key', lookup.time === service.time ? undefined : lookup.time],
      ['lookback', duration(lookup.lookback)],
      ...lookup.outputs.flatMap(({ feature, name, type, default: value }): Entry[] => [
        [`features.${feature}`, type],
        [`rename.${feature}`, name === feature ? undefined : name],
        [`defaults.${name}`, value],
      ]),
    ]);
  });
  return fieldsOf([
    ['timestamp_lookup_key', service.time],
    ...lookups,
    ...service.inputs.map(({ name, type }): Entry => [`inputs.${name}`, type]),
    ...service.derived.flatMap((derived): Entry[] => [
      [`derived.${derived.name}`, derived.type],
      ...under(`derived.${derived.name}`, [['sql', derived.sql], ...documented(derived)]),
    ]),
    ['label', service.label],
    ['exclude', service.exclude.length > 0 ? names(service.exclude) : undefined],
    ['online_lookback', service.onlineLookback],
    ['pipeline', service.pipeline],
    ...documented(service),
  ]);
}

export function pipelineFields(pipeline: Pipeline): Fields {
  const nested = (path: string, value: unknown): Entry[] =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? Object.entries(value).flatMap(([key, inner]) => nested(`${path}.${key}`, inner))
      : [[path, value]];
  const stages = pipeline.stages.flatMap((stage, index) => nested(`stages.${index + 1}`, stage));
  return fieldsOf([...stages, ...documented(pipeline)]);
}
