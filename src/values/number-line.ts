import { formatInstant } from '../shared/instant.js';
import { type Sql, sql } from '../sql/sql.js';
import { plainArray } from './sql-types.js';
import { descriptorOf, isDay, isInstant, isScalar, type ValueType } from './value-type.js';

// Histograms place a value on a line of doubles: a number as itself, a date in days and a timestamp in microseconds since
// 1970, and an array by its length.

const DAY_MICROS = 86_400_000_000n;

/** False for text, booleans and other values that are only labels. */
export function hasPosition(type: ValueType): boolean {
  return !isScalar(type) || descriptorOf(type).scale !== 'nominal';
}

export function hasWholePositions(type: ValueType): boolean {
  return !isScalar(type) || descriptorOf(type).scale === 'discrete';
}

/** The position of a column's value, as a Float64. It is arbitrary where the column is null. */
export function positionOf(column: Sql, type: ValueType): Sql {
  if (!isScalar(type)) return sql`toFloat64(length(${plainArray(column, type)}))`;
  const value = sql`assumeNotNull(${column})`;
  if (isInstant(type)) return sql`toFloat64(toUnixTimestamp64Micro(${value}))`;
  return sql`toFloat64(${isDay(type) ? sql`toInt32(${value})` : value})`;
}

/** The number at a position, or for a time type the date or time there. */
export function valueAt(position: number, type: ValueType): number | string {
  if (isInstant(type)) return formatInstant(BigInt(Math.floor(position)));
  return isDay(type) ? formatInstant(BigInt(Math.floor(position)) * DAY_MICROS).slice(0, 10) : position;
}
