import { inspect } from 'node:util';
import { suggestColumn } from '../files/input.js';
import { HindcastError } from '../shared/errors.js';
import { plural, quote } from '../shared/wording.js';
import { Ambiguity, type CellOptions, cellReader, loneCellReader } from '../values/cell-reader.js';
import { isRecord, type Value } from '../values/value.js';
import { descriptorOf, isDocument, itemType, type Typed } from '../values/value-type.js';

const MAX_SHOWN_LENGTH = 80;

/** A caller's rows, column by column. The values are not yet checked. */
export interface Frame {
  /** What error messages call these rows. */
  readonly label: string;
  readonly length: number;
  readonly columns: Readonly<Record<string, readonly unknown[]>>;
  /** Gives one of `columns` as values of the type `json`, if its plain values have lost or changed something. */
  documents?(given: readonly unknown[]): readonly unknown[];
  /** True if the rows have different senders, so that one row's value says nothing about the format of another's. */
  readonly unrelated?: boolean;
}

/** Checks that all columns are equally long. A frame with no columns has one row, for features that have no keys. */
export function frameOfColumns(label: string, columns: Frame['columns']): Frame {
  let first: string | undefined;
  let length: number | undefined;
  for (const name in columns) {
    const own = columns[name]?.length ?? 0;
    first ??= name;
    length ??= own;
    if (own === length) continue;
    throw new HindcastError(
      `in ${label}, ${quote(first)} has ${plural(length, 'value')} and ${quote(name)} has ${own}. Give every column one value for each row.`,
    );
  }
  return { label, length: length ?? 1, columns };
}

/** Turns rows into columns. A column that only some rows have is null in the others. */
export function frameOfRows(label: string, rows: readonly Readonly<Record<string, unknown>>[]): Frame {
  if (!Array.isArray(rows) || !rows.every(isRecord)) {
    throw new HindcastError(`${label} must be a list of rows, such as [{ user_id: 7 }].`);
  }
  const names = new Set(rows.flatMap((row) => Object.keys(row)));
  const columns = Object.fromEntries([...names].map((name) => [name, rows.map((row) => row[name])]));
  return { label, length: rows.length, columns };
}

/** Finds a column by the same rule as a file's header: an exact match, or else ignoring case and outer spaces. */
export function findColumn({ columns, length }: Frame, name: string): readonly unknown[] | undefined {
  if (Object.hasOwn(columns, name)) return columns[name];
  if (length === 0) return [];
  const loose = (text: string): string => text.trim().toLowerCase();
  const matches = Object.entries(columns).filter(([given]) => loose(given) === loose(name));
  return matches.length === 1 ? matches[0]?.[1] : undefined;
}

export function missingColumn({ label, columns }: Frame, name: string, role: string): HindcastError {
  return new HindcastError(
    `${label} has no column ${quote(name)}, which is ${role}. ${suggestColumn(name, Object.keys(columns))}`,
  );
}

export function cellError({ label }: Frame, name: string, row: number, problem: string): HindcastError {
  return new HindcastError(`in ${label}, row ${row + 1} of ${quote(name)} ${problem}`);
}

function show(value: unknown): string {
  if (typeof value === 'string')
    return quote(value.length > MAX_SHOWN_LENGTH ? `${value.slice(0, MAX_SHOWN_LENGTH)}...` : value);
  return inspect(value, { breakLength: Infinity, maxStringLength: MAX_SHOWN_LENGTH }).slice(0, MAX_SHOWN_LENGTH);
}

/** As in a file of entity rows, digits below a microsecond are dropped. */
const REQUEST_OPTIONS: CellOptions = { rounding: 'down' };

/** Converts a column's values to its declared type. Throws on the first value that does not convert exactly. */
export function typedColumn(
  frame: Frame,
  given: readonly unknown[],
  { name, type }: Typed,
  options = REQUEST_OPTIONS,
): Value[] {
  const read = frame.unrelated ? loneCellReader(type, options) : cellReader(given, type, options);
  const cells = (isDocument(type) && frame.documents?.(given)) || given;
  return given.map((value, row) => {
    const typed = read(cells[row]);
    if (typed !== undefined && !(typed instanceof Ambiguity)) return typed;
    const hint = descriptorOf(itemType(type)).requestHint ?? 'Correct it, or send null.';
    throw cellError(
      frame,
      name,
      row,
      `is ${show(value)}, ${typed?.problem ?? `which is not a valid ${type}. ${hint}`}`,
    );
  });
}
