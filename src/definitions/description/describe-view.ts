import { PARAMETERS } from '../../aggregations/aggregation-settings.js';
import { type Typed, typedList } from '../../values/value-type.js';
import { computedFields, isComputed } from '../computed-fields.js';
import { declaredChecks } from '../field-checks.js';
import {
  type Aggregation,
  type EventLog,
  type Field,
  isLive,
  parentLog,
  type Table,
  type View,
  valueFields,
} from '../model.js';
import { describeSource } from '../sources/source-kinds.js';
import {
  documentation,
  durationText,
  type FeatureDescription,
  listText,
  type ObjectDescription,
  type PathValue,
  type Setting,
  setting,
  under,
  valuesOf,
} from './description.js';

/** A map of column names to types, such as `keys` or `inputs`. */
export function typedColumns(key: string, columns: readonly Typed[]): Setting {
  return { ...setting(key, typedList(columns)), values: columns.map(({ name, type }) => [`${key}.${name}`, type]) };
}

/** A field's name in the source, if that differs from its own. */
function sourceColumn({ name, column }: Field): string | undefined {
  return column === name ? undefined : column;
}

function fieldValues(key: string, fields: readonly Field[]): PathValue[] {
  return fields.flatMap((field): PathValue[] => [
    [`${key}.${field.name}`, field.type],
    ...under(`${key}.${field.name}`, [
      ['column', sourceColumn(field)],
      ['sql', field.sql],
      ...declaredChecks(field).map(({ name, limit }): PathValue => [`checks.${name}`, limit]),
      ...valuesOf(documentation(field)),
    ]),
  ]);
}

/** Only `describe` prints this. The values of the fields hold the checks for `plan`, and the catalog shows their results. */
function checksSetting(view: View): Setting {
  const rows = valueFields(view).flatMap((field) =>
    declaredChecks(field).map(({ name, limit }) => [field.name, name, limit]),
  );
  return { key: 'checks', values: [], section: rows.length > 0 ? { title: 'checks', rows } : undefined };
}

function call(aggregation: Aggregation): string {
  const parameters = PARAMETERS.flatMap((key) =>
    aggregation[key] === undefined ? [] : [`, ${key}=${aggregation[key]}`],
  );
  return `${aggregation.function}(${aggregation.column ?? ''}${parameters.join('')})`;
}

/** `unbounded` is the wording for `window: all`. */
function formula(aggregation: Aggregation, unbounded: string): string {
  const { window, offset, where } = aggregation;
  const ahead = (offset ?? 0) < 0;
  const moved = offset === undefined || ahead ? '' : ` offset by ${durationText(offset)}`;
  return `${call(aggregation)} over ${ahead ? 'the next ' : ''}${durationText(window) ?? unbounded}${moved}${where ? ` where ${where}` : ''}`;
}

export function describeFeature(view: View, feature: Field | Aggregation): FeatureDescription {
  const { name, type, description, owner, tags } = feature;
  return {
    name,
    type,
    description,
    owner,
    tags,
    formula: 'function' in feature ? formula(feature, 'all time') : feature.sql,
    origin: { view, feature: name },
  };
}

function tableSettings(table: Table): Setting[] {
  const { lookback, features } = table;
  return [
    setting('lookback', durationText(lookback)),
    {
      key: 'features',
      values: fieldValues('features', features),
      section: {
        title: 'features',
        rows: features.map(({ name, type, sql, description = '' }) => [
          name,
          type,
          ...(features.some(isComputed) ? [sql ?? ''] : []),
          description,
        ]),
      },
      features: features.map((feature) => describeFeature(table, feature)),
    },
  ];
}

function aggregationValues(aggregation: Aggregation): PathValue[] {
  const path = `aggregations.${aggregation.name}`;
  return [
    [path, call(aggregation)],
    ...under(path, [
      ['window', durationText(aggregation.window) ?? 'all'],
      ['offset', durationText(aggregation.offset)],
      ['where', aggregation.where],
      ...valuesOf(documentation(aggregation)),
    ]),
  ];
}

function eventLogSettings(log: EventLog): Setting[] {
  const { id, columns, features } = log;
  return [
    { ...setting('id', id), fact: undefined },
    { ...typedColumns('columns', columns), values: fieldValues('columns', columns) },
    // The values of `columns` already hold the expressions.
    {
      ...setting(
        'computed',
        computedFields(log)
          .map(({ name, sql }) => `${name} = ${sql}`)
          .join('; ') || undefined,
      ),
      values: [],
    },
    {
      key: 'aggregations',
      values: features.flatMap(aggregationValues),
      section: {
        title: 'aggregations',
        rows: features.map((one) => [one.name, one.type, formula(one, 'all'), one.description ?? '']),
      },
      features: features.map((feature) => describeFeature(log, feature)),
    },
  ];
}

/** A field's origin in the source, with the expression of a computed one. */
const originOf = (field: Field): string | undefined => field.sql ?? sourceColumn(field);

/** What else decides the events of a log that regroups another's, so that `plan` lists a change there under both. */
function inheritedValues(view: View): PathValue[] {
  const parent = parentLog(view);
  if (!parent) return [];
  const isRead = ({ name, sql }: Field): boolean =>
    sql === undefined || view.keys.some(({ column }) => column === name);
  const fields = [...parent.keys, parent.timestamp, ...(parent.created ? [parent.created] : []), ...parent.columns];
  return under('inherited', [
    ...Object.entries(describeSource(parent.source).settings),
    ['where', parent.source.where],
    ...fields.filter(isRead).map((field): PathValue => [`columns.${field.name}`, originOf(field)]),
  ]);
}

function streamSetting({ stream }: View): Setting {
  const values = under('stream', [
    ['connection', stream?.connection],
    ['topic', stream?.topic],
  ]);
  return { ...setting('stream', stream && `topic ${stream.topic} in ${stream.connection}`), values };
}

export function describeView(view: View): ObjectDescription {
  const { kind, name, entities, keys, timestamp, created } = view;
  const validUntil = view.kind === 'table' ? view.validUntil : undefined;
  const source = describeSource(view.source);
  const keysAndTimes = [...keys, timestamp, created, validUntil].filter((field) => field !== undefined);
  const settings: Setting[] = [
    {
      key: 'entities',
      values: [['entities', listText(entities)]],
      text: entities.join(', ') || 'none (global)',
      fact: {
        label: 'Entities',
        text: keys.length === 0 ? 'none (global)' : undefined,
        links: entities.map((entity) => ({ kind: 'entity', name: entity })),
      },
    },
    typedColumns('keys', keys),
    { ...setting('timestamp', timestamp?.name ?? 'none (static)'), values: [['timestamp', timestamp?.name]] },
    setting('created_timestamp', created?.name),
    setting('valid_until', validUntil?.name),
    // The catalog shows the state of the online store instead.
    { ...setting('online', isLive(view) ? 'live' : String(view.online)), fact: undefined },
    {
      ...setting('source', source.location),
      text: source.summary,
      values: under('source', [
        ...Object.entries(source.settings),
        ...keysAndTimes.map((field): PathValue => [`columns.${field.name}`, sourceColumn(field)]),
        ...inheritedValues(view),
      ]),
    },
    { ...setting('where', view.source.where), values: [['source.where', view.source.where]] },
    setting('push_source', view.pushSource),
    setting('freshness', durationText(view.freshness)),
    streamSetting(view),
    ...documentation(view),
    ...(view.kind === 'table' ? tableSettings(view) : eventLogSettings(view)),
    checksSetting(view),
  ];
  const parent = parentLog(view);
  if (parent) return { kind, name, definition: view, settings, reads: [{ kind: parent.kind, name: parent.name }] };
  const { stream } = view;
  if (stream) {
    const topic = { id: `stream.${stream.connection}.${stream.topic}`, label: `${stream.connection}: ${stream.topic}` };
    return { kind, name, definition: view, settings, source: topic };
  }
  const id = `${view.source.kind}.${source.labelIsUnique ? source.label : name}`;
  return { kind, name, definition: view, settings, source: { id, label: source.label } };
}
