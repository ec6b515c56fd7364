import { bool } from './types/bool.js';
import { bytes } from './types/bytes.js';
import { date } from './types/date.js';
import type { TypeDescriptor } from './types/descriptor.js';
import { float32 } from './types/float32.js';
import { float64 } from './types/float64.js';
import { int32 } from './types/int32.js';
import { int64 } from './types/int64.js';
import { json } from './types/json.js';
import { string } from './types/string.js';
import { timestamp } from './types/timestamp.js';

/** Every scalar type, under the name that users declare. To add one, write its file in `types/` and list it here. */
const DESCRIPTORS = { int32, int64, float32, float64, string, bool, date, timestamp, bytes, json };

export type ScalarType = keyof typeof DESCRIPTORS;

/** A type as users declare it. */
export type ValueType = ScalarType | `array<${ScalarType}>`;

/** A name with a declared type. */
export interface Typed {
  readonly name: string;
  readonly type: ValueType;
}

const SCALARS: ReadonlyMap<string, TypeDescriptor> = new Map(Object.entries(DESCRIPTORS));

export function isScalar(type: string): type is ScalarType {
  return SCALARS.has(type);
}

export const SCALAR_TYPES: readonly ScalarType[] = Object.keys(DESCRIPTORS).filter(isScalar);

const ITEM_TYPES = new Map(
  SCALAR_TYPES.filter((type) => !DESCRIPTORS[type].document).map((type): [ValueType, ScalarType] => [
    `array<${type}>`,
    type,
  ]),
);

export const VALUE_TYPES: readonly ValueType[] = [...SCALAR_TYPES, ...ITEM_TYPES.keys()];

/** The types that an entity's key may have. */
export const KEY_TYPES: readonly ScalarType[] = SCALAR_TYPES.filter((type) => DESCRIPTORS[type].key);

export function descriptorOf(type: ScalarType): TypeDescriptor {
  return DESCRIPTORS[type];
}

/** The type of an array's items. For a scalar type, the type itself. */
export function itemType(type: ValueType): ScalarType {
  return isScalar(type) ? type : (ITEM_TYPES.get(type) ?? 'string');
}

/** Makes a test for a trait of scalar types. It is false for every array type. */
function trait(holds: (descriptor: TypeDescriptor) => boolean | undefined): (type: ValueType) => boolean {
  const types = new Set<ValueType>(SCALAR_TYPES.filter((type) => holds(DESCRIPTORS[type])));
  return (type) => types.has(type);
}

// `TypeDescriptor` says what each of these traits means.
export const isNumeric = trait(({ number }) => number !== undefined);
export const isInteger = trait(({ number }) => number?.form === 'integer');
export const isFloat = trait(({ number }) => number?.form === 'float');
export const isBoolean = trait(({ boolean }) => boolean);
export const isQuantity = trait(({ quantity }) => quantity);
export const isText = trait(({ text }) => text);
export const isVariableLength = trait(({ variableLength }) => variableLength);
export const isDocument = trait(({ document }) => document);
export const isBinary = trait(({ toBinary }) => toBinary !== undefined);
export const isTime = trait(({ time }) => time !== undefined);
export const isDay = trait(({ time }) => time === 'day');
export const isInstant = trait(({ time }) => time === 'instant');

/** An integer type with values that a double cannot hold exactly. */
export const isWideInteger = trait(({ number }) => number?.form === 'integer' && number.bits > 32);

/** A float type with less precision than a double. */
export const isSinglePrecision = trait(({ number }) => number?.form === 'float' && number.bits === 32);

/** Whether `to` holds every value of `from` exactly. */
export function widens(from: ValueType, to: ValueType): boolean {
  if (from === to) return true;
  return isScalar(from) === isScalar(to) && descriptorOf(itemType(from)).widensTo.includes(descriptorOf(itemType(to)));
}

/** Those of a result's columns that have a value type. */
export function typedOnly(columns: readonly { readonly name: string; readonly type?: string }[]): Typed[] {
  return columns.flatMap(({ name, type: given }) => {
    const type = VALUE_TYPES.find((known) => known === given);
    return type ? [{ name, type }] : [];
  });
}

/** Lists fields for a message, as in `user_id (int64), day (date)`. */
export function typedList(fields: readonly Typed[]): string {
  return fields.map(({ name, type }) => `${name} (${type})`).join(', ');
}
