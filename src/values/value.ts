import type { LosslessNumber } from 'lossless-json';

/**
 * A value in JavaScript. An int64 is a bigint, a date is `YYYY-MM-DD`, and a timestamp is RFC 3339 text in UTC with
 * six decimals, since a `Date` holds no microseconds. Bytes are hexadecimal text. Inside a `json` value that the library
 * returns, a decimal that a double would round is a `LosslessNumber`.
 */
export type Value =
  null | boolean | number | bigint | string | LosslessNumber | readonly Value[] | { readonly [key: string]: Value };

export type Row = Readonly<Record<string, Value>>;

export function isList(value: Value | undefined): value is readonly Value[] {
  return Array.isArray(value);
}

/** The items of a list or tuple from a query's result. Any other value has none. */
export function itemsOf(value: Value | undefined): readonly Value[] {
  return isList(value) ? value : [];
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Narrows a value from a query's result that is known to be text. */
export function asText(value: Value | undefined): string {
  if (typeof value !== 'string') throw new Error(`expected text, got ${typeof value}`);
  return value;
}

/** Narrows a value from a query's result that is known to be a number that fits a double, such as a count. */
export function asNumber(value: Value | undefined): number {
  if (typeof value !== 'number' && typeof value !== 'bigint') throw new Error(`expected a number, got ${typeof value}`);
  return Number(value);
}
