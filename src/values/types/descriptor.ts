import type { Instant } from '../../shared/instant.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import type { ConvertOptions, SourceValue } from '../parsing/source-value.js';
import type { Value } from '../value.js';

/** Converts the result of a derived feature in cases where a plain cast would silently wrap or truncate it. */
export interface CheckedCast {
  convert(value: Sql): Sql;
  /** A condition that is true when `converted` does not hold `value`. */
  isLost(value: Sql, converted: Sql): Sql;
  /** Ends the error message "... but one of its values". */
  readonly problem: string;
}

/** Everything that Hindcast knows about one scalar type. An array type takes its behaviour from its items' type. */
export interface TypeDescriptor {
  // What the values are.

  /** The ClickHouse type, without `Nullable`. */
  readonly clickhouse: Sql;
  /** `nominal` values are labels with no distance between them, and `discrete` ones lie whole steps apart. */
  readonly scale: 'nominal' | 'discrete' | 'continuous';
  /** Present for a numeric type. */
  readonly number?: { readonly form: 'integer' | 'float'; readonly bits: 32 | 64 };
  /** Present for a type that holds a calendar day or an instant. */
  readonly time?: 'day' | 'instant';
  /** The values are free text, so `NA` is a value rather than a null, and an empty key counts as missing. */
  readonly text?: boolean;
  /** The values are true and false, which count as 1 and 0 in an expression. */
  readonly boolean?: boolean;
  /** The values can be summed and averaged. */
  readonly quantity?: boolean;
  /** ClickHouse stores the values as byte strings of any length. */
  readonly variableLength?: boolean;
  /**
   * The values are held as JSON text, which JSON Lines and HTTP embed as it is. They have no order, equal ones may be
   * spelled differently, and there are no arrays of them.
   */
  readonly document?: boolean;
  /** False if the type cannot be an entity's key. `filler` replaces a null key when entity rows are sorted. */
  readonly key: false | { readonly filler: Sql };
  /** The types that hold every value of this one exactly, so that changing to one of them loses nothing. */
  readonly widensTo: readonly TypeDescriptor[];

  // Values in JavaScript.

  /**
   * Converts a non-null value from YAML, a flag or a request. Undefined if it does not fit exactly. It reads text as
   * `convert` does, but takes a time with no offset to be UTC whatever the options say.
   */
  coerce(value: unknown, options: ConvertOptions): Value | undefined;
  /** Restores a value that was stored as JSON, as in Redis, where a number that JSON cannot hold is in quotes. */
  fromJson(cell: Value): Value;
  /** Turns a non-null value into what the library returns. Absent if it returns the value as it is held. */
  toCaller?(value: Value): Value;
  /** Some input that `coerce` accepts, for checks that need one. A time type returns the time `at`. */
  example(at: Instant): Value;

  // Values in SQL.

  /** A constant for a non-null value that `coerce` returned. */
  literal(value: Value): Sql;
  /** Prints a value as text. */
  toText(value: Sql): Sql;
  /** Present for binary data. Gives the bytes themselves, for Parquet and Arrow files and for users' expressions. */
  toBinary?(value: Sql): Sql;
  /**
   * Converts a value from a file or a source. The SQL never throws: it gives null for a value that does not fit exactly.
   * Undefined if no value of the source's ClickHouse type could fit.
   */
  convert(source: SourceValue, options: ConvertOptions): Sql | undefined;
  /** The ClickHouse type also holds values that this type refuses, so even a column of that type needs `convert`. */
  readonly stricterThanClickHouse?: boolean;
  /** Whether a derived feature of this type may be computed by an expression of the ClickHouse type `base`. */
  acceptsResult(base: string): boolean;
  /** Turns the result of a derived feature into the form in which values are held, if that differs. */
  fromResult?(value: Sql): Sql;
  /** Absent if a plain cast is safe for every result that `acceptsResult` allows. */
  readonly checkedCast?: CheckedCast;

  // Error messages.

  /** Which values are valid, for the error about a cell of a file. */
  readonly validValues?: string;
  /** How to write a value, for the error about a request. A whole sentence. */
  readonly requestHint?: string;
}

type Defaulted = 'fromJson' | 'toText';

/** Completes a descriptor. By default a value is stored in JSON as it is, and ClickHouse prints it. */
export function defineType(
  type: Omit<TypeDescriptor, Defaulted> & Partial<Pick<TypeDescriptor, Defaulted>>,
): TypeDescriptor {
  return { fromJson: (cell) => cell, toText: (value) => sql`toString(${value})`, ...type };
}

/** A constant that ClickHouse parses from text. */
export function castLiteral(text: string, clickhouse: Sql): Sql {
  return sql`CAST(${literal(text)} AS ${clickhouse})`;
}

/** A cast that refuses any value that it would change. */
export function exactCast(clickhouse: Sql, problem: string): CheckedCast {
  return {
    convert: (value) => sql`accurateCastOrNull(${value}, ${literal(clickhouse.text)})`,
    isLost: (value, converted) => sql`ifNull(${converted} != ${value}, ${value} IS NOT NULL)`,
    problem,
  };
}
