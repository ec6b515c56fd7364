import { type Static, type TString, Type } from '@sinclair/typebox';
import { AGGREGATION_FUNCTIONS } from '../aggregations/function-table.js';
import { StageSchema } from '../pipeline/stage-schema.js';
import { DURATION_HINT, DURATION_PATTERN } from '../shared/duration.js';
import {
  columnName,
  FieldName,
  KeyName,
  mapOf,
  ObjectName,
  oneOf,
  shortOrLong,
  strict,
} from '../shared/schema-parts.js';
import { KEY_TYPES, VALUE_TYPES } from '../values/value-type.js';
import { ChecksSchema } from './field-checks.js';
import { SOURCE_KEYS } from './sources/source-kinds.js';

// The one source of both the JSON Schema of a definitions file and its TypeScript types.

const { Optional } = Type;

function duration(description: string, word?: string): TString {
  return Type.String({
    description,
    pattern: `^(?:${DURATION_PATTERN}${word ? `|${word}` : ''})$`,
    patternErrorMessage: word ? `${DURATION_HINT} Or write ${word}.` : DURATION_HINT,
  });
}

const documented = {
  description: Optional(Type.String({ description: 'What this is, for people.' })),
  owner: Optional(Type.String({ description: 'Whom to ask about it.' })),
  tags: Optional(
    shortOrLong(
      Type.Array(Type.String()),
      mapOf(Type.String(), Type.Unsafe<string | number | boolean>({ type: ['string', 'number', 'boolean'] })),
      'A list of words, or a map of names to values.',
    ),
  ),
};

const ValueType = oneOf(VALUE_TYPES);

const renamed = {
  renamed_from: Optional(Type.String({ description: 'Its name until now, so that apply keeps its data.' })),
};

const Field = shortOrLong(
  ValueType,
  strict({
    type: ValueType,
    column: Optional(columnName('Its name in the source, if that differs.')),
    sql: Optional(
      Type.String({
        minLength: 1,
        description: "In place of `column`: a ClickHouse expression over the row's keys, times and other columns.",
      }),
    ),
    checks: Optional(ChecksSchema),
    ...renamed,
    ...documented,
  }),
);

const Entity = strict({
  keys: mapOf(KeyName, oneOf(KEY_TYPES), {
    minProperties: 1,
    description: 'The key columns and their types.',
  }),
  ...documented,
});

/** The key of each kind of source, such as `file`. */
const sourceKeys: object = Object.fromEntries(
  [...SOURCE_KEYS].map(([key, description]) => [key, Optional(Type.String({ minLength: 1, description }))]),
);

const Source = strict(
  {
    ...sourceKeys,
    connection: Optional(Type.String({ description: 'The name of a connection in feature_store.yaml.' })),
    columns: Optional(mapOf(columnName(), columnName(), { description: 'Source columns of keys and times.' })),
    where: Optional(
      Type.String({
        minLength: 1,
        description: 'A ClickHouse condition on the declared keys, times and columns. Rows that fail it are left out.',
      }),
    ),
    timezone: Optional(Type.String({ description: 'The zone of times without an offset. Default: UTC.' })),
    date_order: Optional(oneOf(['dmy', 'mdy'], 'How to read a date like 03/04/2025.')),
    decimal: Optional(oneOf(['point', 'comma'], 'The decimal mark: how to read a number like 1,234.')),
    encoding: Optional(Type.String({ description: 'The encoding of a text file, such as windows-1252.' })),
  },
  'Where the rows come from. Without it, they arrive by `hindcast write` or /push.',
);

const Stream = strict(
  {
    connection: Type.String({ description: 'The name of a kafka connection in feature_store.yaml.' }),
    topic: Type.String({
      pattern: '^[A-Za-z0-9._-]{1,249}$',
      patternErrorMessage: 'The name of a topic has letters, digits, ".", "_" and "-".',
    }),
  },
  'A topic of JSON objects, which `hindcast consume` adds as rows. Only without a source.',
);

const view = {
  entities: Type.Array(Type.String(), {
    uniqueItems: true,
    description: 'Whose rows these are. [] is a global series.',
  }),
  created_timestamp: Optional(columnName('The column that says when a row became known.')),
  online: Optional(Type.Boolean({ description: 'Whether to materialize it. Default: true.' })),
  source: Optional(Source),
  freshness: Optional(duration('How old the newest row may be before `hindcast check` fails.')),
  stream: Optional(Stream),
  push_source: Optional(
    Type.String({
      pattern: ObjectName.pattern,
      patternErrorMessage: ObjectName.patternErrorMessage,
      description: 'A push under this name goes to every table and log that has it.',
    }),
  ),
  ...renamed,
  ...documented,
};

const Table = strict({
  ...view,
  timestamp: Optional(columnName('The time column. Leave it out for a static table.')),
  valid_until: Optional(columnName('The column that says when a row stops holding. Null is open.')),
  lookback: Optional(duration('Older rows do not match.', 'none')),
  features: mapOf(FieldName, Field, { minProperties: 1, description: 'The features and their types.' }),
});

const Aggregation = strict({
  function: oneOf(AGGREGATION_FUNCTIONS),
  column: Optional(Type.String({ description: 'One of `columns`. A function of events alone needs none.' })),
  window: Optional(duration('How far back it reaches. The present is excluded.', 'all')),
  windows: Optional(
    Type.Array(duration('A window.', 'all'), {
      minItems: 1,
      uniqueItems: true,
      description: 'In place of `window`: one feature for each, named NAME_WINDOW.',
    }),
  ),
  offset: Optional(duration('Moves the window this far into the past.')),
  q: Optional(Type.Number({ minimum: 0, maximum: 1, description: 'For quantile: the fraction, such as 0.9.' })),
  n: Optional(Type.Integer({ minimum: 1, maximum: 10_000, description: 'For last_n: how many values.' })),
  where: Optional(Type.String({ minLength: 1, description: "A ClickHouse condition on the event's columns." })),
  ...documented,
});

const EventLog = strict({
  ...view,
  online: Optional(
    shortOrLong(
      Type.Boolean(),
      Type.Unsafe<'live'>({ type: 'string', enum: ['live'] }),
      'true serves it as of the last materialize, live as of each request, and false not at all. Default: true.',
    ),
  ),
  timestamp: Optional(columnName('The time column. Required, unless the source is another log.')),
  id: Optional(Type.String({ description: 'One of `columns`. A re-sent id replaces its earlier copy.' })),
  columns: Optional(mapOf(FieldName, Field, { description: "An event's columns and their types." })),
  aggregations: mapOf(FieldName, Aggregation, { minProperties: 1, description: 'The features of this log.' }),
});

const Lookup = strict({
  from: Type.String({ description: 'A table or an event log.' }),
  features: Optional(Type.Array(Type.String(), { minItems: 1, uniqueItems: true, description: 'Default: all.' })),
  lookup_key: Optional(
    shortOrLong(
      columnName(),
      Type.Array(columnName()),
      "The key columns, in key order: the caller's, or outputs of earlier lookups.",
    ),
  ),
  timestamp_lookup_key: Optional(columnName("The caller's time column. Default: the service's.")),
  lookback: Optional(duration("Overrides the table's lookback.", 'none')),
  rename: Optional(mapOf(Type.String(), FieldName, { description: 'Output names, by feature.' })),
  defaults: Optional(mapOf(Type.String(), Type.Unknown(), { description: 'Values for nulls, by output name.' })),
  ...documented,
});

const Label = strict({
  name: FieldName,
  from: Type.String({ description: 'An event log.' }),
  function: Aggregation.properties.function,
  horizon: duration("How far ahead it looks, from each row's time on."),
  ...Type.Pick(Aggregation, ['column', 'where', 'q', 'n']).properties,
  ...Type.Pick(Lookup, ['lookup_key', 'timestamp_lookup_key']).properties,
  ...documented,
});

const Derived = strict({
  type: ValueType,
  sql: Type.String({ minLength: 1, description: 'A ClickHouse expression over features, inputs and earlier ones.' }),
  ...documented,
});

const ServedLog = strict(
  {
    sample: Optional(Type.Number({ minimum: 0, maximum: 1, description: 'The share of rows to keep. Default: 1.' })),
    retention: Optional(duration('How long a row is kept. Default: 30d.', 'none')),
  },
  'Keeps the rows that are served online, for `hindcast served` and `hindcast verify --served`.',
);

const Service = strict({
  timestamp_lookup_key: Optional(columnName("The caller's time column. Default: event_timestamp.")),
  lookups: Optional(Type.Array(Lookup)),
  inputs: Optional(
    mapOf(FieldName, shortOrLong(ValueType, strict({ type: ValueType, ...documented })), {
      description: 'Columns that the caller supplies.',
    }),
  ),
  derived: Optional(mapOf(FieldName, Derived, { description: 'Features computed from the others.' })),
  label: Optional(
    shortOrLong(columnName(), Label, "What the model predicts: a column of the caller's, or a definition."),
  ),
  exclude: Optional(Type.Array(columnName(), { uniqueItems: true, description: 'Columns to leave out of results.' })),
  online_lookback: Optional(oneOf(['ignore', 'enforce'], 'Whether the lookback hides old online values.')),
  full_feature_names: Optional(Type.Boolean({ description: 'Names its features table__feature. Default: false.' })),
  pipeline: Optional(Type.String({ description: 'The pipeline that encodes its features.' })),
  log: Optional(ServedLog),
  ...documented,
});

const Pipeline = strict({ stages: Type.Array(StageSchema, { minItems: 1 }), ...documented });

export const DefinitionsSchema = strict({
  entities: Optional(mapOf(ObjectName, Entity, { description: 'The things that features describe.' })),
  tables: Optional(mapOf(ObjectName, Table, { description: 'Features with one row per key and time.' })),
  events: Optional(mapOf(ObjectName, EventLog, { description: 'Logs of events, and aggregations over them.' })),
  feature_services: Optional(mapOf(ObjectName, Service, { description: 'What each model reads.' })),
  pipelines: Optional(mapOf(ObjectName, Pipeline, { description: 'Encoders, fitted on training rows.' })),
});

export type DefinitionsSpec = Static<typeof DefinitionsSchema>;
export type DocumentedSpec = Pick<Static<typeof Entity>, keyof typeof documented>;
export type FieldSpec = Static<typeof Field>;
export type TableSpec = Static<typeof Table>;
export type EventLogSpec = Static<typeof EventLog>;
export type AggregationSpec = Static<typeof Aggregation>;
export type LookupSpec = Static<typeof Lookup>;
export type LabelSpec = Static<typeof Label>;
export type ServiceSpec = Static<typeof Service>;
