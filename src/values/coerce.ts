import type { Value } from './value.js';
import { descriptorOf, isScalar, itemType, type ValueType } from './value-type.js';

/** Converts a value from YAML, a flag or a request to its declared type. Undefined if it does not fit exactly. */
export function coerce(value: unknown, type: ValueType): Value | undefined {
  if (value === null || value === undefined) return null;
  if (isScalar(type)) return descriptorOf(type).coerce(value);
  if (!Array.isArray(value)) return undefined;
  const items = value.map((item) => coerce(item, itemType(type)));
  return items.every((item) => item !== undefined) ? items : undefined;
}
