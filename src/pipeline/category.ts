import { type Sql, sql } from '../sql/sql.js';
import type { Value } from '../values/value.js';
import { isFloat, isScalar, isText } from '../values/value-type.js';
import type { ColumnType } from './column-type.js';
import type { SqlProgram } from './sql-program.js';
import { type SqlValue, scalarSql } from './vector.js';

// A category is a value as text. Floats are formatted as on the JVM, so that labels sort and hash as they do in Spark.

function jvmText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const withPoint = (digits: string): string => (digits.includes('.') ? digits : `${digits}.0`);
  if (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e7) return withPoint(String(value));
  const [mantissa = '', exponent] = value.toExponential().split('e');
  return `${withPoint(mantissa)}E${Number(exponent)}`;
}

/** `jvmText` in SQL. It reformats ClickHouse's shortest form of a float, which may or may not have an exponent. */
function jvmTextSql(program: SqlProgram, value: Sql): Sql {
  const parts = program.let(sql`splitByChar('e', toString(abs(assumeNotNull(${value}))))`);
  const allDigits = sql`replaceOne(${parts}[1], '.', '')`;
  const fromFirstDigit = program.let(sql`replaceRegexpOne(${allDigits}, '^0+', '')`);
  const digits = program.let(sql`replaceRegexpOne(${fromFirstDigit}, '0+$', '')`);
  const beforePoint = sql`toInt32(position(concat(${parts}[1], '.'), '.')) - 1`;
  const leadingZeros = sql`toInt32(length(${allDigits}) - length(${fromFirstDigit}))`;
  const exponent = program.let(sql`${beforePoint} - ${leadingZeros} - 1 + toInt32OrZero(${parts}[2])`);
  const plain = sql`concat(${parts}[1], if(position(${parts}[1], '.') = 0, '.0', ''))`;
  const fraction = sql`if(length(${digits}) > 1, substring(${digits}, 2), '0')`;
  const scientific = sql`concat(substring(${digits}, 1, 1), '.', ${fraction}, 'E', toString(${exponent}))`;
  const unsigned = sql`multiIf(isInfinite(${value}), 'Infinity', ${value} = 0, '0.0', ${exponent} BETWEEN -3 AND 6, ${plain}, ${scientific})`;
  const sign = sql`if(${value} < 0 OR 1 / ${value} < 0, '-', '')`;
  return sql`multiIf(${value} IS NULL, NULL, isNaN(${value}), 'NaN', concat(${sign}, ${unsigned}))`;
}

export function categoryOf(value: Value | undefined, type: ColumnType): string | null {
  if (value === null || value === undefined) return null;
  return isScalar(type) && isFloat(type) ? jvmText(Number(value)) : String(value);
}

/** `categoryOf` in SQL. */
export function categorySql(program: SqlProgram, value: SqlValue | undefined, type: ColumnType): Sql {
  const scalar = scalarSql(value);
  if (isScalar(type) && isText(type)) return scalar;
  return program.let(isScalar(type) && isFloat(type) ? jvmTextSql(program, scalar) : sql`toString(${scalar})`);
}

/** Maps each category to its index, from 0. Null and unknown categories get the index after the last. */
export class Vocabulary {
  readonly #categories: readonly string[];
  #places: Map<string, number> | undefined;

  constructor(categories: readonly string[]) {
    this.#categories = categories;
  }

  placeOf(category: string | null): number {
    // Built on first use, since a batch transform never needs it.
    this.#places ??= new Map(this.#categories.map((known, place) => [known, place]));
    return (category === null ? undefined : this.#places.get(category)) ?? this.#categories.length;
  }

  placeSql(program: SqlProgram, category: Sql): Sql {
    const size = this.#categories.length;
    if (size === 0) return program.let(sql`materialize(toUInt32(0))`);
    const places = sql`range(toUInt32(${size}))`;
    const found = sql`transform(assumeNotNull(${category}), ${program.texts(this.#categories)}, ${places}, toUInt32(${size}))`;
    return program.let(sql`toUInt32(if(${category} IS NULL, ${size}, ${found}))`);
  }
}
