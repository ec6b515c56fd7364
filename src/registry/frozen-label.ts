import { fieldsBehind, formulasBehind, rowFields } from '../definitions/computed-fields.js';
import type { LabelDefinition, View } from '../definitions/model.js';
import { present } from '../shared/errors.js';
import { identifier } from '../sql/sql.js';
import { mentions, tokenize } from '../sql/tokens.js';
import type { Typed } from '../values/value-type.js';

// A label's aggregation belongs to its service and not to its log, so a version keeps it whole. What the version needs
// of the log is the fields that the label names, which it lists as it would list a table's features.

type FieldRead = Typed & { readonly computed?: readonly string[] };

/** A log, and the fields that a label reads of it. */
interface LogRead {
  readonly name: string;
  readonly features: readonly FieldRead[];
}

/** A label without its documentation. */
export function frozenLabel(label: LabelDefinition): LabelDefinition {
  const { name, type, from, keys, time, function: aggregate, column, q, n, where, horizon } = label;
  return { name, type, from, keys, time, function: aggregate, column, q, n, where, horizon };
}

/** Every field of a log that a label could read. */
export function labelFields(log: View): FieldRead[] {
  return rowFields(log).map(({ name, type }) => ({ name, type, computed: formulasBehind(log, [name]) }));
}

/** The fields that this label reads. */
export function fieldsOfLabel(log: View, { column, where }: LabelDefinition): FieldRead[] {
  const read = fieldsBehind(log, [column], [where]).map(({ name }) => name);
  return labelFields(log).filter(({ name }) => read.includes(name));
}

/** A label whose log and fields were named as in `then`, under their names in `now`. */
export function renamedLabel(label: LabelDefinition, then: LogRead, now: LogRead): LabelDefinition {
  const names = new Map(then.features.map(({ name }, place) => [name, present(now.features[place], 'field').name]));
  const tokens = tokenize(label.where ?? '', [...names.keys()]);
  const renamed = new Map(
    mentions(tokens).flatMap(({ token, name, called }) => {
      const next = names.get(name) ?? name;
      return called || next === name ? [] : [[token, identifier(next).text] as const];
    }),
  );
  return {
    ...label,
    from: now.name,
    column: label.column && names.get(label.column),
    where: renamed.size === 0 ? label.where : tokens.map((token) => renamed.get(token) ?? token.text).join(''),
  };
}
