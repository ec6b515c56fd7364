import { isInteger } from 'lossless-json';
import { coerce } from '../values/coerce.js';
import { exactDigits } from '../values/json-value.js';
import { isBinary, isDocument, isText, itemType, type ValueType } from '../values/value-type.js';

// Values that are written in the YAML, such as defaults and the bounds of checks.

/** Turns NaN, the infinities and long integers into text, since the registry stores a value as JSON. */
export function storable(value: unknown, type: ValueType): unknown {
  if (isDocument(type)) return coerce(value, type) ?? undefined;
  if (Array.isArray(value)) return value.map((item) => storable(item, type));
  const digits = exactDigits(value);
  if (digits !== undefined) return isInteger(digits) ? digits : storable(Number(digits), type);
  return typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;
}

/** Whether a value of a text type was written as something else. YAML reads 007 as the number 7. */
export function lacksQuotes(value: unknown, type: ValueType): boolean {
  return (
    (isText(itemType(type)) || isBinary(itemType(type))) &&
    [value].flat().some((item) => /^(number|bigint|boolean)$/.test(typeof item) || exactDigits(item)?.includes('.'))
  );
}
