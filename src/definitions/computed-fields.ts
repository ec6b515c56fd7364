import { RESERVED_PREFIX } from '../sql/relation.js';
import { mentions, tokenize } from '../sql/tokens.js';
import { type Field, type View, valueFields } from './model.js';

/** A feature or event column that has `sql` in place of `column`. */
export type ComputedField = Field & { readonly sql: string };

export const isComputed = (field: Field): field is ComputedField => field.sql !== undefined;

export function computedFields(view: View): ComputedField[] {
  return valueFields(view).filter(isComputed);
}

/** Whether a view's rows are filtered or have computed columns, so that they are not stored just as they are given. */
export function hasRowExpressions(view: View): boolean {
  return view.source.where !== undefined || computedFields(view).length > 0;
}

/** The fields that an `sql` or a source's `where` can name. A time is hidden by a key or a column of the same name. */
export function rowFields(view: View): Field[] {
  const times = [view.timestamp, view.kind === 'table' ? view.validUntil : undefined, view.created];
  const fields = [...view.keys, ...valueFields(view), ...times.filter((time) => time !== undefined)];
  return fields.filter(
    ({ name }, index) => !name.startsWith(RESERVED_PREFIX) && fields.findIndex((one) => one.name === name) === index,
  );
}

/** The fields that a computed one can read: all that are not computed, and the computed ones above it. */
export function fieldsBefore(view: View, field: ComputedField): Field[] {
  const fields = rowFields(view);
  return fields.filter((other, index) => !isComputed(other) || index < fields.indexOf(field));
}

/** The fields with these names and those that these expressions read, with all that any of them is computed from. */
export function fieldsBehind(
  view: View,
  names: readonly (string | undefined)[],
  expressions: readonly (string | undefined)[] = [],
): Field[] {
  const fields = rowFields(view);
  const known = fields.map(({ name }) => name);
  const readBy = (expression = ''): string[] =>
    mentions(tokenize(expression, known)).flatMap(({ name, called }) => (called ? [] : [name]));
  const found = new Set([...names, ...expressions.flatMap((expression) => readBy(expression))]);
  // A computed field reads only those above it, so one pass from the last finds them all.
  for (const field of computedFields(view).toReversed()) {
    if (found.has(field.name)) for (const name of readBy(field.sql)) found.add(name);
  }
  return fields.filter(({ name }) => found.has(name));
}

/** The computed fields among `fieldsBehind`, each as `name = sql`. Undefined if there are none. */
export function formulasBehind(...asked: Parameters<typeof fieldsBehind>): string[] | undefined {
  if (computedFields(asked[0]).length === 0) return undefined;
  const computed = fieldsBehind(...asked).filter(isComputed);
  return computed.length > 0 ? computed.map(({ name, sql }) => `${name} = ${sql}`) : undefined;
}
