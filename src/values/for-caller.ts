import { JsonText } from './json-value.js';
import type { Row, Value } from './value.js';
import { descriptorOf, isDocument, isScalar, type Typed, type ValueType } from './value-type.js';

// Values cross here between the form in which Hindcast holds them and the form in which callers give and get them.

/** A value as the library returns it. */
export function toCaller(value: Value, type: string | undefined): Value {
  if (value === null || type === undefined || !isScalar(type)) return value;
  return descriptorOf(type).toCaller?.(value) ?? value;
}

const changesForCaller = (type: string | undefined): boolean =>
  type !== undefined && isScalar(type) && descriptorOf(type).toCaller !== undefined;

export function valuesToCaller(values: readonly Value[], type: string | undefined): readonly Value[] {
  return changesForCaller(type) ? values.map((value) => toCaller(value, type)) : values;
}

/** Returns a function that gives a row as the library returns it. Columns that are not listed stay as they are. */
export function rowsToCaller(columns: readonly Typed[]): (row: Row) => Row {
  const changed = columns.filter(({ type }) => changesForCaller(type));
  if (changed.length === 0) return (row) => row;
  const types = new Map(changed.map(({ name, type }) => [name, type]));
  return (row) =>
    Object.fromEntries(Object.entries(row).map(([name, value]) => [name, toCaller(value, types.get(name))]));
}

/** Prepares a stored value, or the text of a flag, for `coerce`. In both, a `json` value is JSON text. */
export function fromText(value: unknown, type: ValueType): unknown {
  return typeof value === 'string' && isDocument(type) ? new JsonText(value) : value;
}

const textRows = new WeakSet<Row>();

/** Marks a row whose `json` values are JSON text, so that they are parsed when it is read as an in-memory row. */
export function markAsText(row: Row): Row {
  textRows.add(row);
  return row;
}

export const isMarkedAsText = (row: Row): boolean => textRows.has(row);
