import { type Static, type TObject, type TProperties, type TSchema, type TUnsafe, Type } from '@sinclair/typebox';
import { CONSTANT_NAMES, UNSTORABLE_NAMES } from './engine-names.js';

/** An object that takes no other keys. */
export function strict<T extends TProperties>(properties: T, description?: string): TObject<T> {
  return Type.Object(properties, { additionalProperties: false, ...(description ? { description } : {}) });
}

export function oneOf<const T extends string>(values: readonly T[], description?: string): TUnsafe<T> {
  return Type.Unsafe<T>({ enum: values, ...(description ? { description } : {}) });
}

/**
 * A value with a short form and a long form. It uses `if` rather than `anyOf`, so that validation reports only the
 * errors of the form that the user wrote.
 */
export function shortOrLong<S extends TSchema, L extends TSchema>(
  short: S,
  long: L,
  description?: string,
): TUnsafe<Static<S> | Static<L>> {
  // biome-ignore lint/suspicious/noThenProperty: a JSON Schema keyword
  return Type.Unsafe({ if: { type: long.type }, then: long, else: short, ...(description ? { description } : {}) });
}

/** A map whose keys follow the schema `names`. */
export function mapOf<T extends TSchema>(
  names: TSchema,
  values: T,
  options: { description?: string; minProperties?: number } = {},
): TUnsafe<Record<string, Static<T>>> {
  return Type.Unsafe({ type: 'object', propertyNames: names, additionalProperties: values, ...options });
}

/** The name of a project, entity, table, log, service or pipeline. */
export const ObjectName = Type.String({
  pattern: '^[A-Za-z_][A-Za-z0-9_-]{0,63}$',
  patternErrorMessage: 'Use up to 64 letters, digits, "_" and "-", starting with a letter.',
});

const MAPPING_HINT = 'A source column of any name can be mapped with "column" or "columns".';

/** A stored column with one of these names would hide a MergeTree virtual column, or be rejected. */
const ENGINE_COLUMNS = ['_part', '_part_offset', ...UNSTORABLE_NAMES];

/** The name of a key, feature or output. Expressions use it unquoted. */
export const FieldName = Type.String({
  pattern: `^(?!_hc_|(?:__proto__|${ENGINE_COLUMNS.join('|')})$)[A-Za-z_\\u00c0-\\uffff][A-Za-z0-9_\\u00c0-\\uffff]{0,127}$`,
  patternErrorMessage: `Use letters, digits and "_", starting with a letter; "_hc_" and ClickHouse's own ${ENGINE_COLUMNS.join(', ')} are reserved. ${MAPPING_HINT}`,
});

/** A pattern that matches `word` in any letter case. JSON Schema patterns have no case-insensitive flag. */
const anyCase = (word: string): string => word.replace(/./g, (letter) => `[${letter}${letter.toUpperCase()}]`);

export const KeyName = Type.Intersect([
  FieldName,
  Type.String({
    pattern: `^(?!(?:${CONSTANT_NAMES.map(anyCase).join('|')})$)`,
    patternErrorMessage: `ClickHouse would take a key of this name for a constant. ${MAPPING_HINT}`,
  }),
]);

/** The name of a column in a user's data, which can be any text. */
export function columnName(description?: string): TUnsafe<string> {
  return Type.Unsafe({ type: 'string', minLength: 1, ...(description ? { description } : {}) });
}
