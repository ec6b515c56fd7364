import { type TOptional, type TUnsafe, Type } from '@sinclair/typebox';
import { isDay, isNumeric, isQuantity, isScalar, isText } from '../values/value-type.js';
import type { ColumnType } from './column-type.js';
import type { Accepted } from './stage.js';

// Helpers for declaring a stage's parameters and the input types that it accepts.

/** JSON has no NaN or infinity, so they are stored as text. So is an integer that a double cannot hold. */
export type StoredNumber = number | string;

export function storedNumber(value: number | bigint): StoredNumber {
  const exact = typeof value === 'bigint' ? Number.isSafeInteger(Number(value)) : Number.isFinite(value);
  return exact ? Number(value) + 0 : String(value);
}

/** A number that may be infinite or NaN. Editors and JSON know those only as text. */
export function anyNumber(options: object = {}): TUnsafe<StoredNumber> {
  return Type.Unsafe({
    type: ['number', 'string'],
    pattern: '^(?:-?Infinity|NaN|-?\\d{16,19})$',
    patternErrorMessage: 'Write a number, .inf, -.inf or .nan.',
    ...options,
  });
}

/** An optional parameter that takes one of `values`. The first is the default. */
export function choice<const T extends string>(values: readonly T[], description: string): TOptional<TUnsafe<T>> {
  return Type.Optional(Type.Unsafe<T>({ enum: values, default: values[0], description }));
}

export function flag(byDefault: boolean, description: string): TOptional<TUnsafe<boolean>> {
  return Type.Optional(Type.Unsafe<boolean>({ type: 'boolean', default: byDefault, description }));
}

export function bounded(
  type: 'number' | 'integer',
  byDefault: number,
  [minimum, maximum]: readonly [number, number],
  description: string,
): TOptional<TUnsafe<number>> {
  return Type.Optional(Type.Unsafe<number>({ type, default: byDefault, minimum, maximum, description }));
}

const isNumber = (type: ColumnType): boolean => isScalar(type) && isNumeric(type);

export const isVector = (type: ColumnType): boolean => type === 'vector' || type === 'sparse vector';

export const NUMBERS: Accepted = { words: 'a number', has: isNumber };

export const QUANTITIES: Accepted = {
  words: 'a number or a bool',
  has: (type) => isScalar(type) && isQuantity(type),
};

export const QUANTITIES_AND_VECTORS: Accepted = {
  words: 'a number, a bool, a vector or an array of numbers',
  has: (type) => QUANTITIES.has(type) || isVector(type),
};

export const CATEGORIES: Accepted = {
  words: 'a string, a number, a bool or a date',
  has: (type) => isScalar(type) && (isQuantity(type) || isText(type) || isDay(type)),
};
