export const SCALAR_TYPES = ['int32', 'int64', 'float32', 'float64', 'string', 'bool', 'date', 'timestamp'] as const;

export type ScalarType = (typeof SCALAR_TYPES)[number];

/** A type as users declare it. */
export type ValueType = ScalarType | `array<${ScalarType}>`;

export const VALUE_TYPES: readonly ValueType[] = [
  ...SCALAR_TYPES,
  ...SCALAR_TYPES.map((type): ValueType => `array<${type}>`),
];

/** A name with a declared type. */
export interface Typed {
  readonly name: string;
  readonly type: ValueType;
}

export function isScalar(type: ValueType): type is ScalarType {
  return !type.startsWith('array<');
}

/** The type of an array's items. A scalar type is its own. */
export function itemType(type: ValueType): ScalarType {
  return isScalar(type) ? type : (SCALAR_TYPES.find((scalar) => type === `array<${scalar}>`) ?? 'string');
}

export function isInteger(type: ValueType): boolean {
  return type === 'int32' || type === 'int64';
}

export function isFloat(type: ValueType): boolean {
  return type === 'float32' || type === 'float64';
}

export function isNumeric(type: ValueType): boolean {
  return isInteger(type) || isFloat(type);
}

export function typedList(fields: readonly Typed[]): string {
  return fields.map(({ name, type }) => `${name} (${type})`).join(', ');
}
