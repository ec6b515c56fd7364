import { type Static, type TOptional, type TSchema, type TUnsafe, Type } from '@sinclair/typebox';
import { PUSH_TARGETS, type PushTarget } from '../ingest/push.js';

// The request and response bodies of Feast's HTTP API. As in Feast, unknown keys are ignored, and null means the same
// as an absent key.

function optional<T extends TSchema>(schema: T, description: string): TOptional<TUnsafe<Static<T> | null>> {
  return Type.Optional(Type.Unsafe<Static<T> | null>({ ...schema, type: [schema.type, 'null'], description }));
}

const Names = Type.Array(Type.String());
const Time = Type.String({ description: 'RFC 3339. A time with no offset is UTC.' });

const Rows = Type.Unsafe<Record<string, unknown[] | Record<string, unknown>>>({
  type: 'object',
  additionalProperties: { type: ['array', 'object'] },
  description: 'For each column, a list of values, or an object of them by row index as pandas writes it.',
});

export const FeaturesBody = Type.Object({
  entities: Type.Unsafe<Record<string, unknown[]>>({
    type: 'object',
    additionalProperties: { type: 'array' },
    description: 'For each key and input, a list with one value for each row.',
  }),
  features: optional(Names, 'As table:feature or table:*.'),
  feature_service: optional(Type.String(), 'In place of features. NAME@N pins a fitted version.'),
  full_feature_names: optional(Type.Boolean(), 'Names features table__feature.'),
  at: optional(Time, 'The time at which live logs are read, and against which ages are measured. Default: now.'),
});

export const PushBody = Type.Object({
  push_source_name: Type.String({ description: 'A table, an event log or a push_source.' }),
  df: Rows,
  to: Type.Optional(Type.Unsafe<PushTarget | null>({ enum: [...PUSH_TARGETS, null], description: 'Default: online.' })),
});

export const WriteOnlineBody = Type.Object({ feature_view_name: Type.String({ description: 'A table.' }), df: Rows });

const feature_views = optional(Names, 'Default: every online table and log.');

export const MaterializeBody = Type.Object({
  start_ts: optional(Time, 'Rows before this time are left out.'),
  end_ts: optional(Time, 'Not in the future.'),
  feature_views,
  disable_event_timestamp: optional(Type.Boolean(), 'In place of both times: takes in every row up to now.'),
});

export const IncrementalBody = Type.Object({ end_ts: Time, feature_views });

export const FeaturesReply = Type.Object({
  metadata: Type.Object({ feature_names: Names }),
  results: Type.Array(
    Type.Object({
      values: Type.Array(Type.Unknown()),
      statuses: Type.Array(Type.String({ enum: ['PRESENT', 'NULL_VALUE', 'OUTSIDE_MAX_AGE', 'NOT_FOUND'] })),
      event_timestamps: Type.Array(Type.String({ format: 'date-time' })),
    }),
    { description: 'One for each column, in the order of feature_names.' },
  ),
});

export const ErrorReply = Type.Object({ detail: Type.String({ description: 'What is wrong, and what to do.' }) });
