import type { Value } from '../../values/value.js';
import { descriptorOf, isFloat, isSinglePrecision, itemType, type ValueType } from '../../values/value-type.js';

/**
 * A value as a live log stores it: plain JSON. A number that JSON cannot hold exactly is text, and every float is a
 * float64. Equal values of one type have equal stored forms.
 */
export type Stored = null | boolean | number | string | readonly Stored[];

/** An integer or a time in microseconds: a number if a double holds it exactly, and otherwise its digits. */
export type StoredInteger = number | string;

export function storedInteger(value: bigint): StoredInteger {
  const near = Number(value);
  return Number.isSafeInteger(near) ? near : `${value}`;
}

export function storedFloat(value: number): number | string {
  return Number.isFinite(value) ? value : `${value}`;
}

/** A form that `<` compares exactly, without the cost of a bigint where a number will do. */
export function exact(integer: StoredInteger): number | bigint {
  return typeof integer === 'number' ? integer : BigInt(integer);
}

export type Compare<T = Stored> = (a: T, b: T) => number;

export const compareIntegers: Compare<StoredInteger> = (a, b) => (a === b ? 0 : exact(a) < exact(b) ? -1 : 1);

/** NaN is the greatest float. */
const compareFloats: Compare = (a, b) => (a === b ? 0 : b === 'NaN' || Number(a) < Number(b) ? -1 : 1);

/** Surrogates stand for code points above all others, so they are moved up to give the order of UTF-8 bytes. */
const inByteOrder = (unit: number): number => (unit >= 0xd800 && unit < 0xe000 ? unit + 0x10000 : unit);

function compareText(a: string, b: string): number {
  for (let at = 0; at < a.length && at < b.length; at++) {
    const difference = inByteOrder(a.charCodeAt(at)) - inByteOrder(b.charCodeAt(at));
    if (difference !== 0) return difference;
  }
  return a.length - b.length;
}

const asInteger = (value: Stored): StoredInteger => (typeof value === 'string' ? value : Number(value));

/** ClickHouse's order of a type's values. Dates and timestamps are fixed-width text. */
export function comparing(type: ValueType): Compare {
  if (isFloat(type)) return compareFloats;
  if (descriptorOf(itemType(type)).quantity) return (a, b) => compareIntegers(asInteger(a), asInteger(b));
  return (a, b) => compareText(String(a), String(b));
}

/** The value of a scalar type that a stored one stands for. */
export function fromStored(stored: Stored, type: ValueType): Value {
  const descriptor = descriptorOf(itemType(type));
  const value = descriptor.fromJson(stored);
  return isSinglePrecision(type) ? (descriptor.coerce(value, { rounding: 'down' }) ?? null) : value;
}
