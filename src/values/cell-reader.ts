import { Ambiguity, type FormatHints, numberFormatFinder, timeFormatFinder } from './parsing/cell-format.js';
import { isBlankValue } from './parsing/convert.js';
import type { TimeOptions } from './parsing/local-time.js';
import { isEpoch } from './parsing/parse-epoch.js';
import { readListItems } from './parsing/parse-list.js';
import { readCalendar } from './parsing/parse-time.js';
import type { ConvertOptions } from './parsing/source-value.js';
import type { Value } from './value.js';
import {
  descriptorOf,
  isInstant,
  isInteger,
  isNumeric,
  isScalar,
  isTime,
  itemType,
  type ScalarType,
  type ValueType,
} from './value-type.js';

export { Ambiguity };

/** With a `timezone` other than UTC, a time that has no offset is refused, since clients differ in what they mean. */
export type CellOptions = FormatHints & TimeOptions;

/** Gives undefined for a value that does not fit its type exactly. */
export type CellReader = (cell: unknown) => Value | Ambiguity | undefined;

/** The smallest int64, which pandas and Feast send for a missing time among counts since 1970. */
const NOT_A_TIME = String(-(2n ** 63n));

function timeReader(cells: () => readonly unknown[], type: ScalarType, options: CellOptions): CellReader {
  const { coerce } = descriptorOf(type);
  const { rounding, timezone = 'UTC' } = options;
  const formatOf = timeFormatFinder(cells, options);
  const read = (cell: unknown, format: ConvertOptions): ReturnType<CellReader> => {
    const value = coerce(cell, format);
    const { time = 'ymd' } = format;
    if (value === undefined || timezone === 'UTC' || !isInstant(type) || isEpoch(time)) return value;
    if (cell instanceof Date || readCalendar(String(cell), 'instant', time, rounding)?.hasOffset) return value;
    return new Ambiguity(
      `which could be in UTC or in ${timezone}, the source's zone. Add an offset, such as Z or +01:00.`,
    );
  };
  const usual = { rounding };
  return (cell) => {
    const value = read(cell, usual);
    const isPlain = typeof cell === 'string' || typeof cell === 'number' || typeof cell === 'bigint';
    if (value !== undefined || !isPlain) return value;
    if (options.epochUnit && String(cell) === NOT_A_TIME) return null;
    const format = formatOf(cell);
    return format === undefined || format instanceof Ambiguity ? format : read(cell, { ...format, rounding });
  };
}

function numberReader(cells: () => readonly unknown[], type: ScalarType, options: CellOptions): CellReader {
  const { coerce } = descriptorOf(type);
  const formatOf = numberFormatFinder(cells, isInteger(type), options);
  return (cell) => {
    if (typeof cell !== 'string') return coerce(cell, options);
    const number = formatOf(cell);
    return number instanceof Ambiguity ? number : coerce(cell, { number, rounding: options.rounding });
  };
}

function scalarReader(cells: () => readonly unknown[], type: ScalarType, options: CellOptions): CellReader {
  if (isTime(type)) return timeReader(cells, type, options);
  if (isNumeric(type)) return numberReader(cells, type, options);
  const { coerce } = descriptorOf(type);
  return (cell) => coerce(cell, options);
}

function listReader(cells: readonly unknown[], type: ScalarType, options: CellOptions): CellReader {
  const isBlank = (item: unknown): boolean => isBlankValue(item, type);
  const itemsOf = (cell: unknown): readonly unknown[] | undefined =>
    Array.isArray(cell) ? cell : typeof cell === 'string' ? readListItems(cell, isBlank) : undefined;
  const allItems = (): unknown[] => cells.flatMap((cell) => itemsOf(cell) ?? []);
  // Commas separate a list's items, so its numbers always have a decimal point.
  const readItem = scalarReader(allItems, type, { ...options, decimal: 'point' });
  return (cell) => {
    const items = itemsOf(cell);
    if (!items) return undefined;
    const values: Value[] = [];
    for (const item of items) {
      // An item in quotes is never a word for null.
      const value = typeof item !== 'string' && isBlank(item) ? null : readItem(item);
      if (value === undefined || value instanceof Ambiguity) return value;
      values.push(value);
    }
    return values;
  };
}

/**
 * Returns a function that reads each of `cells`, a column of a push or a request, by the rules for a file. Where a file
 * would need the rest of its column to decide, and `cells` do not settle it, the result is an `Ambiguity`.
 */
export function cellReader(cells: readonly unknown[], type: ValueType, options: CellOptions): CellReader {
  const read = isScalar(type) ? scalarReader(() => cells, type, options) : listReader(cells, itemType(type), options);
  return (cell) => {
    if (cell === null || cell === undefined) return null;
    const value = read(cell);
    return value === undefined && isBlankValue(cell, type) ? null : value;
  };
}

/** Reads each cell as if it were the only one of its column. */
export function loneCellReader(type: ValueType, options: CellOptions): CellReader {
  const read = cellReader([], type, options);
  return (cell) => {
    const value = read(cell);
    return value instanceof Ambiguity ? cellReader([cell], type, options)(cell) : value;
  };
}
