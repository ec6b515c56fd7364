import { Sql, sql } from '../../sql/sql.js';
import { parseNumber, readFloat } from '../parsing/parse-number.js';
import { type ConvertOptions, numberFormatOf } from '../parsing/source-value.js';
import { castLiteral, type TypeDescriptor } from './descriptor.js';

const SMALLEST_NORMAL = 2 ** -1022;

/** Reads a number, a bigint or text as a double. Undefined for text that is not a number, or that overflows. */
export function toFloat64(value: unknown, options: ConvertOptions): number | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return Number(value);
  return typeof value === 'string' ? readFloat(value, numberFormatOf(options)) : undefined;
}

export function bitsOf(values: readonly number[]): bigint[] {
  return [...new BigUint64Array(Float64Array.from(values).buffer)];
}

/** A Float64 constant with exactly this value. A cast from text can be off in the last bit. */
export function floatLiteral(value: number): Sql {
  if (Number.isNaN(value)) return sql`nan`;
  if (!Number.isFinite(value)) return value > 0 ? sql`inf` : sql`(-inf)`;
  if (Object.is(value, -0) || (value !== 0 && Math.abs(value) < SMALLEST_NORMAL)) {
    return sql`reinterpretAsFloat64(toUInt64(${bitsOf([value])[0] ?? 0n}))`;
  }
  const digits = /[.e]/.test(String(value)) ? String(value) : `${value}.0`;
  return new Sql(value < 0 ? `(${digits})` : digits);
}

/** The parts of a descriptor that all float types share. `ofNumber` converts a ClickHouse integer or float. */
export function floatType(
  clickhouse: Sql,
  bits: 32 | 64,
  ofNumber: (value: Sql) => Sql,
): Omit<TypeDescriptor, 'widensTo' | 'coerce' | 'acceptsResult' | 'toText'> {
  const target = { clickhouse, form: 'float' } as const;
  return {
    clickhouse,
    scale: 'continuous',
    number: { form: 'float', bits },
    quantity: true,
    key: false,
    fromJson: (cell) => (typeof cell === 'string' ? Number(cell) : cell),
    example: () => 1,
    literal: (value) =>
      Object.is(value, Number(value) | 0)
        ? castLiteral(String(value), clickhouse)
        : sql`CAST(${floatLiteral(Number(value))} AS ${clickhouse})`,
    convert({ kind, value, text, base }, options) {
      if (kind === 'text') return parseNumber(text, target, numberFormatOf(options));
      if (kind !== 'number') return undefined;
      // A decimal goes through text, because ClickHouse's own cast divides in floating point and misses the nearest float.
      if (base.startsWith('Decimal')) return parseNumber(sql`ifNull(toString(${value}), '')`, target, 'plain');
      return ofNumber(value);
    },
  };
}
