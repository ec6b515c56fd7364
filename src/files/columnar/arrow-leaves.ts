import type * as arrow from 'apache-arrow';
import { Type } from 'apache-arrow/enum';
import { pathKey } from './file-facts.js';

// This file imports only a small part of the Arrow library, since reading a Parquet file needs it too.

/** By Arrow's `TimeUnit`: seconds, milliseconds, microseconds and nanoseconds. */
const NANOSECONDS = [1e9, 1e6, 1e3, 1];

const isDictionary = (type: arrow.DataType): type is arrow.Dictionary => type.typeId === Type.Dictionary;

/** Every type below some fields that has no children, with its `pathKey`. */
export function arrowLeaves(fields: readonly arrow.Field[], above: readonly string[] = []): [string, arrow.DataType][] {
  const below = (type: arrow.DataType, path: readonly string[]): [string, arrow.DataType][] => {
    if (type.typeId === Type.Struct) return arrowLeaves(type.children, path);
    if (isDictionary(type)) return below(type.dictionary, path);
    const [child] = type.children ?? [];
    const item = type.typeId === Type.Map ? child?.type.children[1] : child;
    return item ? below(item.type, path) : [[pathKey(path), type]];
  };
  return fields.flatMap(({ name, type }) => below(type, [...above, name]));
}

/** For each `pathKey` that holds durations, the nanoseconds in one of its units. */
export function durationsOf(fields: readonly arrow.Field[]): Map<string, number> {
  return new Map(
    arrowLeaves(fields).flatMap(([key, type]) =>
      type.typeId === Type.Duration && 'unit' in type ? [[key, NANOSECONDS[Number(type.unit)] ?? 1]] : [],
    ),
  );
}
