import { type Sql, sql } from '../../sql/sql.js';
import { isNumberType } from '../parsing/source-value.js';
import { defineType } from './descriptor.js';
import { float64 } from './float64.js';
import { floatType, toFloat64 } from './floats.js';

/** Rounds to this many significant digits. A tie goes to the even digit, where `toPrecision` would round it up. */
function roundDigits(value: number, digits: number): number {
  const longer = value.toExponential(digits);
  const isTieAboveEven = /[02468]\.?5e/.test(longer) && Number(longer) === value;
  return Number(isTieAboveEven ? longer.replace('5e', 'e') : value.toPrecision(digits));
}

/** Rounds to the nearest float32, and returns the shortest decimal that identifies it, which is what ClickHouse prints. */
function toFloat32(value: number | undefined): number | undefined {
  if (value === undefined || value === 0 || !Number.isFinite(value)) return value;
  const rounded = Math.fround(value);
  if (!Number.isFinite(rounded)) return undefined;
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(rounded.toPrecision(digits));
    if (Math.fround(short) !== rounded) continue;
    const even = roundDigits(rounded, digits);
    return Math.fround(even) === rounded ? even : short;
  }
  return roundDigits(rounded, 9);
}

/** Null for a finite number that is too large for a float32. */
function roundedOrNull(value: Sql): Sql {
  return sql`if(isFinite(${value}) AND isInfinite(toFloat32(${value})), NULL, toFloat32(${value}))`;
}

/** A `number` in JavaScript: the shortest decimal that rounds to the float32. */
export const float32 = defineType({
  ...floatType(sql`Float32`, 32, roundedOrNull),
  widensTo: [float64],
  coerce: (value, options) => toFloat32(toFloat64(value, options)),
  acceptsResult: isNumberType,
  checkedCast: {
    convert: (value) => sql`CAST(${value} AS Nullable(Float32))`,
    isLost: (value, converted) => sql`ifNull(isInfinite(${converted}) AND isFinite(toFloat64(${value})), false)`,
    problem: 'is too large. Declare it as float64.',
  },
});
