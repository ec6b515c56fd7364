import type { Settings } from '../engine/engine.js';
import { HindcastError } from '../shared/errors.js';
import { quote, suggest } from '../shared/wording.js';
import type { Sql } from '../sql/sql.js';
import { findPath } from '../values/parsing/nested-value.js';
import type { ValueType } from '../values/value-type.js';
import type { RawColumn } from './raw-column.js';

/** A column to read as a declared type. */
export interface TypedRequest {
  /** Matches a header exactly or, failing that, with letter case and outer spaces ignored. */
  readonly column: string;
  readonly type: ValueType;
  /** An empty value is an error, with its line. Otherwise the result has the `nullableType`. */
  readonly required?: boolean;
  /** Some of an input's files may lack the column, which is then null in their rows. */
  readonly optional?: boolean;
  /** An empty string counts as empty. */
  readonly key?: boolean;
  /** How to round times that are finer than a microsecond. Default: up. */
  readonly rounding?: 'up' | 'down';
}

/** One column to take from an input. With no type, it passes through with the one that `passThroughTypes` gives. */
export type ColumnRequest = TypedRequest | { readonly column: string; readonly type?: undefined };

/** Rows that a user supplied, opened far enough to know their columns. */
export interface Input {
  /** How messages name it. */
  readonly label: string;
  readonly columns: readonly string[];
  /** The size on disk, or for rows in memory an estimate of it. */
  readonly bytes: number;
  /** The header that a name refers to. */
  find(name: string): string | undefined;
  passThroughTypes(columns: readonly string[]): Promise<Sql[]>;
  /** The value type of a column that `passThroughTypes` has seen, if it has one. */
  valueTypeOf?(column: string): ValueType | undefined;
  /**
   * Inserts every row into a staging table. Its columns must be the requested ones in order, then a UInt64 position,
   * which increases with each row from `firstPosition` and spans less than 2^40. Rows already in the table must have
   * lower positions. After an error, the table may hold some of the rows.
   */
  load(table: Sql, requests: readonly ColumnRequest[], options?: LoadOptions): Promise<void>;
}

export interface LoadOptions {
  readonly firstPosition?: bigint;
  readonly settings?: Settings;
}

export const POSITION_BITS = 40n;

/** New files change how the files before them must be read, so all must be loaded again. */
export class EarlierFilesAffected extends Error {}

export function optionalColumns(requests: readonly ColumnRequest[]): string[] {
  return requests.filter((request) => request.type && request.optional).map(({ column }) => column);
}

const loose = (name: string): string => name.trim().toLowerCase().normalize();

export function findHeader(columns: readonly string[], name: string): string | undefined {
  return columns.find((column) => column === name) ?? columns.find((column) => loose(column) === loose(name));
}

/**
 * Finds columns as `findHeader` does, and throws if a name matches two. A name such as `address.city` that no column has
 * is a field of the column `address`.
 */
export class Header {
  readonly columns: readonly RawColumn[];
  readonly names: readonly string[];
  readonly #label: string;
  readonly #exact = new Map<string, RawColumn[]>();
  readonly #loose = new Map<string, RawColumn[]>();

  constructor(label: string, columns: readonly RawColumn[]) {
    this.#label = label;
    this.columns = columns;
    this.names = columns.map(({ name }) => name);
    for (const column of columns) {
      this.#exact.set(column.name, [...(this.#exact.get(column.name) ?? []), column]);
      this.#loose.set(loose(column.name), [...(this.#loose.get(loose(column.name)) ?? []), column]);
    }
  }

  find(name: string): RawColumn | undefined {
    return this.#column(name) ?? this.#field(name);
  }

  #field(name: string): RawColumn | undefined {
    let within: RawColumn | undefined;
    const field = findPath(name, (prefix) => {
      within = this.#column(prefix);
      return within;
    });
    // A member of a JSON object is like a cell of a JSON file, whose numbers have a decimal point.
    return field && { ...field, name, within, kinds: field.json && new Set(['number']) };
  }

  #column(name: string): RawColumn | undefined {
    const [first, second] = this.#exact.get(name) ?? this.#loose.get(loose(name)) ?? [];
    if (!first || !second) return first;
    const both = first.name === second.name ? '' : `: ${quote(first.name)} and ${quote(second.name)}`;
    throw new HindcastError(`${this.#label} has two columns named ${quote(name)}${both}. Rename or remove one.`);
  }

  has(name: string): boolean {
    return this.#loose.has(loose(name)) || this.#field(name) !== undefined;
  }

  require(name: string): RawColumn {
    const found = this.find(name);
    if (found) return found;
    throw new HindcastError(`${this.#label} has no column ${quote(name)}. ${suggestColumn(name, this.names)}`);
  }
}

/** A hint for a missing column: the nearest name, or else all the names, which reveals a wrong header or separator. */
export function suggestColumn(name: string, columns: readonly string[]): string {
  const hint = suggest(name, columns);
  return hint.replace('Choose from:', 'Its columns are:').replace('None is defined.', 'It has no columns.');
}
