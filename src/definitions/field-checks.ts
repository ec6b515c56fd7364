import { type Static, Type } from '@sinclair/typebox';
import type { Path, Report } from '../shared/problem.js';
import { strict } from '../shared/schema-parts.js';
import { quote } from '../shared/wording.js';
import { coerce } from '../values/coerce.js';
import type { Value } from '../values/value.js';
import { descriptorOf, isDocument, itemType, type Typed } from '../values/value-type.js';
import { lacksQuotes, storable } from './declared-value.js';

const { Optional } = Type;

export const ChecksSchema = strict(
  {
    min: Optional(Type.Unknown({ description: 'The least value allowed: a number, a date or a time.' })),
    max: Optional(Type.Unknown({ description: 'The greatest value allowed.' })),
    max_null_share: Optional(
      Type.Number({ minimum: 0, maximum: 1, description: 'The share of rows that may be null, from 0 to 1.' }),
    ),
    one_of: Optional(Type.Array(Type.Unknown(), { minItems: 1, description: 'The values allowed, besides null.' })),
  },
  'What `hindcast check` expects of the values. A check never refuses a write.',
);

/** A field's checks, under their names in the YAML. Values are held as `storable` gives them. */
export type Checks = Readonly<Static<typeof ChecksSchema>>;

export type CheckName = keyof Checks;

const CHECK_NAMES: readonly CheckName[] = ['min', 'max', 'one_of', 'max_null_share'];

/** A bound or an allowed value, in the type of the field. The checks of an array apply to its items. */
export function checkValue(stored: unknown, { type }: Typed): Value | undefined {
  return coerce(stored, itemType(type));
}

/** The checks that a field has, each with its limit as text. */
export function declaredChecks({ checks = {} }: { readonly checks?: Checks }): { name: CheckName; limit: string }[] {
  return CHECK_NAMES.flatMap((name) => {
    const limit = checks[name];
    if (limit === undefined) return [];
    return [{ name, limit: Array.isArray(limit) ? JSON.stringify(limit) : String(limit) }];
  });
}

export function resolveChecks(spec: Checks | undefined, field: Typed, path: Path, report: Report): Checks | undefined {
  if (spec === undefined || Object.keys(spec).length === 0) return undefined;
  const type = itemType(field.type);
  const subject = `${quote(field.name)} is ${field.type}`;
  const resolveValue = (given: unknown, ...place: Path): unknown => {
    if (given === undefined) return undefined;
    const stored = storable(given, type);
    const value = checkValue(stored, field);
    const refuse = (message: string): void => report({ path: [...path, ...place], message });
    if (lacksQuotes(given, type)) refuse(`${subject}, so this value is text. Put it in quotes.`);
    else if (value === null) refuse('a null passes this check anyway. Remove it; "max_null_share" limits nulls.');
    else if (Number.isNaN(value)) refuse('no value can be compared with NaN. Change it.');
    else if (value === undefined) {
      const { validValues, requestHint = 'Change it.' } = descriptorOf(type);
      refuse(`${subject}, and this value does not fit. ${validValues ? `Write ${validValues}.` : requestHint}`);
    }
    return stored;
  };
  const refuseCheck = (name: CheckName, advice: string): undefined => {
    if (spec[name] !== undefined)
      report({ path: [...path, name], onKey: true, message: `${subject}, which takes no "${name}". ${advice}` });
  };
  const onlyNulls = 'Only "max_null_share" applies to it.';
  const [min, max] = (['min', 'max'] as const).map((name) =>
    descriptorOf(type).scale === 'nominal'
      ? refuseCheck(name, isDocument(type) ? onlyNulls : 'Use "one_of".')
      : resolveValue(spec[name], name),
  );
  // Dates and times are text of a fixed width here, which sorts as they do.
  const [least, greatest] = [checkValue(min, field) ?? null, checkValue(max, field) ?? null];
  if (least !== null && greatest !== null && least > greatest) {
    report({ path: [...path, 'min'], message: '"min" is above "max", so no value could pass. Swap them.' });
  }
  const allowed = isDocument(type)
    ? refuseCheck('one_of', onlyNulls)
    : spec.one_of?.map((value, index) => resolveValue(value, 'one_of', index));
  return { min, max, one_of: allowed, max_null_share: spec.max_null_share };
}
