import { baseType } from '../../values/sql-types.js';

/**
 * A value during evaluation. An integer or a condition is a bigint, and so are a time and an interval, in microseconds.
 * A float is a number, already rounded if its type is Float32.
 */
export type Scalar = bigint | number | string | null;

/** A ClickHouse type, as far as evaluation depends on it. `min` and `max` enclose the values that are safe in it. */
export type EvaluatedType =
  | { readonly kind: 'integer'; readonly min: bigint; readonly max: bigint }
  | { readonly kind: 'time'; readonly min: bigint; readonly max: bigint; readonly tick: bigint }
  | { readonly kind: 'interval'; readonly tick: bigint }
  | { readonly kind: 'float'; readonly single: boolean }
  | { readonly kind: 'text' | 'null' | 'list' };

export const SECOND = 1_000_000n;
export const DAY = 86_400n * SECOND;

/** The units of time that have a fixed length in UTC. */
export const FIXED_UNITS: ReadonlyMap<string, bigint> = new Map([
  ['Second', SECOND],
  ['Minute', 60n * SECOND],
  ['Hour', 3600n * SECOND],
  ['Day', DAY],
  ['Week', 7n * DAY],
]);

const startOf = (year: number): bigint => BigInt(Date.UTC(year, 0)) * 1000n;

/** ClickHouse clamps or wraps times at the ends of its ranges, so the wide range here stops a year short of them. */
const WIDE_TIMES = { kind: 'time', min: startOf(1901), max: startOf(2299) } as const;
const NARROW_TIMES = { kind: 'time', min: 0n, max: startOf(2106) - 1n } as const;

/** Undefined for a type that is not evaluated in process, such as an array, a decimal or a time in another zone. */
export function kindOf(reported: string): EvaluatedType | undefined {
  const type = baseType(reported);
  const [, unsigned, bits] = /^(U?)Int(8|16|32|64)$/.exec(type === 'Bool' ? 'UInt8' : type) ?? [];
  if (bits) {
    const size = 2n ** BigInt(bits);
    return { kind: 'integer', min: unsigned ? 0n : -size / 2n, max: (unsigned ? size : size / 2n) - 1n };
  }
  if (/^Float(32|64)$/.test(type)) return { kind: 'float', single: type === 'Float32' };
  if (type === 'String') return { kind: 'text' };
  if (type === 'Nothing') return { kind: 'null' };
  if (/^Date(32)?$/.test(type)) return { ...(type === 'Date' ? NARROW_TIMES : WIDE_TIMES), tick: DAY };
  if (/^DateTime(\('UTC'\))?$/.test(type)) return { ...NARROW_TIMES, tick: SECOND };
  const [, digits] = /^DateTime64\(([0-6])(, 'UTC')?\)$/.exec(type) ?? [];
  if (digits) return { ...WIDE_TIMES, tick: 10n ** (6n - BigInt(digits)) };
  const tick = FIXED_UNITS.get(type.replace(/^Interval/, ''));
  return tick === undefined ? undefined : { kind: 'interval', tick };
}

/** Thrown for a row that only ClickHouse can compute. There is one instance, since a stack trace takes time. */
export const UNSURE = new Error('this row must be computed by ClickHouse');

export function unsure(): never {
  throw UNSURE;
}

/** Converts a result to the type that ClickHouse gives it. One that does not fit has overflowed. */
export function fit(value: Scalar, type: EvaluatedType): Scalar {
  if (value === null) return null;
  if (type.kind === 'float') {
    if (!type.single) return Number(value);
    // An integer past 2^53 would be rounded twice.
    return typeof value === 'bigint' && !Number.isSafeInteger(Number(value)) ? unsure() : Math.fround(Number(value));
  }
  if (type.kind !== 'integer' && type.kind !== 'time') return value;
  if (typeof value !== 'bigint' || value < type.min || value > type.max) return unsure();
  return type.kind === 'time' && value % type.tick !== 0n ? unsure() : value;
}

export function integer(value: Scalar | undefined): bigint {
  return typeof value === 'bigint' ? value : unsure();
}

export function text(value: Scalar | undefined): string {
  return typeof value === 'string' ? value : unsure();
}

export function truth(holds: boolean): bigint {
  return holds ? 1n : 0n;
}
