import { fromText } from './for-caller.js';
import type { ConvertOptions } from './parsing/source-value.js';
import type { Value } from './value.js';
import { descriptorOf, isScalar, itemType, type ValueType } from './value-type.js';

const SELF_EVIDENT: ConvertOptions = { rounding: 'down' };

/**
 * Converts one value, such as a default in YAML, to its declared type. Undefined if it does not fit exactly. For the
 * values of a request, use `cellReader`, which also knows the words for null and finds each value's format.
 */
export function coerce(value: unknown, type: ValueType, options = SELF_EVIDENT): Value | undefined {
  if (value === null || value === undefined) return null;
  if (isScalar(type)) return descriptorOf(type).coerce(value, options);
  if (!Array.isArray(value)) return undefined;
  const items = value.map((item) => coerce(item, itemType(type), options));
  return items.every((item) => item !== undefined) ? items : undefined;
}

/** The default of a lookup's output, or null if it has none. The model holds that of a `json` feature as JSON text. */
export function defaultOf(output: { readonly default?: unknown; readonly type: ValueType }): Value {
  return coerce(fromText(output.default, output.type), output.type) ?? null;
}
