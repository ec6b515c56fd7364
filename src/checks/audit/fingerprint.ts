import type { Engine } from '../../engine/engine.js';
import { FORMULA } from '../../files/output-columns.js';
import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { asNumber } from '../../values/value.js';
import {
  isBinary,
  isFloat,
  isScalar,
  isSinglePrecision,
  isText,
  itemType,
  type ValueType,
} from '../../values/value-type.js';

// Cells are compared with stored values by a hash of their rounded form. Finding the rows that hold a value is then an
// equality join, whose cost does not depend on how many rows a key has.

/** The precision with which the audited file holds a column's values. */
export interface Precision {
  readonly type: ValueType;
  /** Whether the value comes from arithmetic, whose last digits depend on the tool that did it. */
  readonly computed: boolean;
  /** For floats: the significant digits to compare. */
  readonly digits?: number;
  /** For floats: the decimal places to compare, if that is coarser than `digits`. */
  readonly decimals?: number;
  /** The column was evidently rounded to `decimals`. */
  readonly rounded?: boolean;
  /**
   * Set if the values passed through float32: `widened` if they were then written with float64's digits, `printed` if
   * with float32's shorter form.
   */
  readonly viaFloat32?: 'widened' | 'printed';
}

/** Significant digits to compare. Spreadsheets keep 15, and some CSV parsers are off by one in the last. */
const STORED_DIGITS = 14;
const COMPUTED_DIGITS = 9;
const FLOAT32_DIGITS = 6;
/** When the terms of a sum cancel, its error is large relative to the result, so the decimals are limited too. */
const COMPUTED_DECIMALS = 9;
/** A column that has more decimals than this is not called rounded. */
const ROUNDED_DECIMALS = 10;
/** A larger power of ten overflows float64. */
const MAX_DECIMALS = 308;

const printedAsFloat32 = (value: Sql): Sql => sql`toFloat64(toString(toFloat32(${value})))`;

function asFloat64(value: Sql, type: ValueType): Sql {
  return isSinglePrecision(type) ? printedAsFloat32(value) : value;
}

function precisionOf({ type, computed }: Precision, measured: readonly number[]): Partial<Precision> {
  const [decimals = 0, digits = 0, distinct = 0, largest = 0, widened = 0, printed = 0] = measured;
  const most = computed ? COMPUTED_DIGITS : STORED_DIGITS;
  const finest = computed ? COMPUTED_DECIMALS - Math.min(0, Math.floor(Math.log10(largest || 1))) : Infinity;
  const long = digits > COMPUTED_DIGITS;
  if (long && widened) return { digits: FLOAT32_DIGITS, decimals: finest, viaFloat32: 'widened' };
  // A few short numbers do not prove that the file was rounded, and accepting 0.5 for 0.54 could hide a leak.
  if (decimals < 2 && (decimals < 1 || distinct < 10)) {
    return { digits: long ? Math.min(digits, most) : most, decimals: finest };
  }
  return {
    digits: digits < FLOAT32_DIGITS ? most : Math.min(digits, most),
    decimals: Math.min(decimals, finest),
    rounded: decimals <= Math.min(ROUNDED_DECIMALS, finest) && digits <= STORED_DIGITS,
    viaFloat32: printed && digits > FLOAT32_DIGITS && !isSinglePrecision(type) ? 'printed' : undefined,
  };
}

/** Finds how far the float columns of a table were rounded. Other columns are exact. */
export async function measurePrecision<T extends Precision & { readonly given: Sql }>(
  engine: Engine,
  table: Sql,
  columns: readonly T[],
): Promise<T[]> {
  const measures = columns.flatMap(({ given, type }, index) => {
    if (!isFloat(type)) return [];
    const value = sql`ifNotFinite(ifNull(${given}, 0), 0)`;
    // ClickHouse prints the shortest form of a float, so its digits are those that the file held.
    const text = sql`splitByChar('e', toString(abs(${isSinglePrecision(type) ? sql`toFloat32(${value})` : value})))`;
    return sql`(
  max(length(splitByChar('.', ${text}[1])[2]) - toInt32OrZero(${text}[2])),
  max(length(trimBoth(replaceOne(${text}[1], '.', ''), '0'))),
  uniqUpTo(10)(${given}),
  max(abs(${value})),
  min(toFloat32(${value}) = ${value}),
  min(${printedAsFloat32(value)} = ${value})
) AS _hc_${index}`;
  });
  const [row] = measures.length > 0 ? await engine.query(sql`SELECT ${list(measures, ',\n')} FROM ${table}`) : [];
  return columns.map((column, index) => {
    const measured = row?.[`_hc_${index}`];
    return Array.isArray(measured) ? { ...column, ...precisionOf(column, measured.map(asNumber)) } : column;
  });
}

function roundedHash(value: Sql, { digits = STORED_DIGITS, decimals = Infinity }: Precision): Sql {
  const places = sql`least(${Math.min(decimals, MAX_DECIMALS)}, ${digits - 1} - floor(log10(abs(${value}))))`;
  const scale = sql`exp10(abs(${places}))`;
  const rounded = sql`if(${places} < 0, round(${value} / ${scale}) * ${scale}, round(${value} * ${scale}) / ${scale})`;
  // Adding 0 turns -0 into 0.
  return sql`sipHash64(multiIf(isNaN(${value}), NULL, isInfinite(${value}), ${value}, ${rounded} + 0))`;
}

/**
 * The hash of a value as a file would hold it. Null, NaN, `''` and `[]` hash alike, because files cannot always
 * distinguish them.
 */
export function fingerprint(value: Sql, precision: Precision): Sql {
  const { type } = precision;
  if (isFloat(type)) return sql`ifNull(${roundedHash(asFloat64(value, type), precision)}, 0)`;
  if (isText(type)) {
    // CSV exports put an apostrophe before text that a spreadsheet would run as a formula. Remove it.
    const rest = sql`substring(${value}, 2)`;
    const text = sql`if(startsWith(${value}, ${literal("'")}) AND match(${rest}, ${literal(FORMULA)}), ${rest}, ${value})`;
    return sql`ifNull(sipHash64(nullIf(${text}, '')), 0)`;
  }
  if (isBinary(type)) return sql`ifNull(sipHash64(nullIf(${value}, '')), 0)`;
  if (isScalar(type)) return sql`ifNull(sipHash64(toString(${value})), 0)`;
  const items = isFloat(itemType(type)) ? sql`CAST(${value} AS Array(Nullable(Float32)))` : value;
  return sql`if(${value} IS NULL OR toString(${items}) = '[]', 0, ifNull(sipHash64(toString(${items})), 0))`;
}

/** An array of the hashes that a stored value could have in the file: a float near a rounding boundary has several. */
export function fingerprints(value: Sql, precision: Precision): Sql {
  const { type, computed, viaFloat32 } = precision;
  if (!isFloat(type)) return sql`[${fingerprint(value, precision)}]`;
  // The tolerance is just over half a unit of the next digit, because the file may have been rounded twice.
  const noise =
    6 * 10 ** -(1 + (viaFloat32 === 'widened' ? FLOAT32_DIGITS : computed ? COMPUTED_DIGITS : STORED_DIGITS));
  const near = [1 - noise, 1, 1 + noise].map((factor) => sql`(${asFloat64(value, type)} * ${factor})`);
  if (viaFloat32 === 'printed') near.push(printedAsFloat32(value));
  return sql`[${list(near.map((one) => sql`ifNull(${roundedHash(one, precision)}, 0)`))}]`;
}

/**
 * The hash of the event that a number of seconds before `at` points to. The time since an event differs at every moment,
 * so it is traced by that event. `at` is in microseconds.
 */
export function eventFingerprint(seconds: Sql, at: Sql): Sql {
  return sql`ifNull(sipHash64(${at} - accurateCastOrNull(round(${seconds} * 1000000), 'Int64')), 0)`;
}
