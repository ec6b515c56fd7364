import { formatInstant, parseInstant } from '../shared/instant.js';
import type { Value } from './value.js';
import { isScalar, itemType, type ScalarType, type ValueType } from './value-type.js';

const INTEGER = /^[+-]?\d{1,20}$/;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
/** UTF-8 cannot hold half of a character. */
const LONE_SURROGATE = /\p{Surrogate}/gu;
const SPECIAL_FLOATS = new Map([
  ['nan', Number.NaN],
  ['inf', Infinity],
  ['infinity', Infinity],
  ['-inf', -Infinity],
  ['-infinity', -Infinity],
]);

function toInteger(value: unknown, bits: number): bigint | undefined {
  const exact =
    typeof value === 'bigint' ||
    (typeof value === 'number' && Number.isSafeInteger(value)) ||
    (typeof value === 'string' && INTEGER.test(value));
  if (!exact) return undefined;
  const integer = BigInt(value);
  return BigInt.asIntN(bits, integer) === integer ? integer : undefined;
}

function toFloat64(value: unknown): number | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return Number(value);
  if (typeof value !== 'string') return undefined;
  return DECIMAL.test(value) && Number.isFinite(Number(value))
    ? Number(value)
    : SPECIAL_FLOATS.get(value.toLowerCase());
}

/** The float32 nearest to a number, in the shortest decimal form that names it, as the engine prints it. */
function toFloat32(value: number | undefined): number | undefined {
  if (value === undefined || value === 0 || !Number.isFinite(value)) return value;
  const rounded = Math.fround(value);
  if (!Number.isFinite(rounded)) return undefined;
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(rounded.toPrecision(digits));
    if (Math.fround(short) === rounded) return short;
  }
  return Number(rounded.toPrecision(9));
}

function toTimestamp(value: unknown): string | undefined {
  const instant = typeof value === 'string' || value instanceof Date ? parseInstant(value) : undefined;
  const text = instant === undefined ? '' : formatInstant(instant);
  // An offset can carry a time out of the years that have four digits.
  return /^\d/.test(text) ? text : undefined;
}

/** ClickHouse would silently move a date from outside these years to their edge. */
function toDate(value: unknown): string | undefined {
  return toTimestamp(value)?.match(/^((?:19|2[012])\d\d-.{5})T00:00:00\.0+Z$/)?.[1];
}

const COERCIONS: Record<ScalarType, (value: unknown) => Value | undefined> = {
  int32: (value) => {
    const integer = toInteger(value, 32);
    return integer === undefined ? undefined : Number(integer);
  },
  int64: (value) => toInteger(value, 64),
  float32: (value) => toFloat32(toFloat64(value)),
  float64: toFloat64,
  string: (value) =>
    typeof value === 'string' ? value.replace(LONE_SURROGATE, '\ufffd') : toInteger(value, 128)?.toString(),
  bool: (value) => {
    if (value === true || value === 'true' || value === 1) return true;
    return value === false || value === 'false' || value === 0 ? false : undefined;
  },
  date: toDate,
  timestamp: toTimestamp,
};

/** Gives one value from YAML, a flag or a request its declared type. Undefined when it does not fit exactly. */
export function coerce(value: unknown, type: ValueType): Value | undefined {
  if (value === null || value === undefined) return null;
  if (isScalar(type)) return COERCIONS[type](value);
  if (!Array.isArray(value)) return undefined;
  const items = value.map((item) => coerce(item, itemType(type)));
  return items.every((item) => item !== undefined) ? items : undefined;
}
