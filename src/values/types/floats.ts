import { type Sql, sql } from '../../sql/sql.js';
import { parseNumber } from '../parsing/parse-number.js';
import { numberFormatOf } from '../parsing/source-value.js';
import { castLiteral, type TypeDescriptor } from './descriptor.js';

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
const SPECIAL_FLOATS = new Map([
  ['nan', Number.NaN],
  ['inf', Infinity],
  ['infinity', Infinity],
  ['-inf', -Infinity],
  ['-infinity', -Infinity],
]);

/** Reads a number, a bigint or text as a double. Undefined for text that is not a number, or that overflows. */
export function toFloat64(value: unknown): number | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return Number(value);
  if (typeof value !== 'string') return undefined;
  return DECIMAL.test(value) && Number.isFinite(Number(value))
    ? Number(value)
    : SPECIAL_FLOATS.get(value.toLowerCase());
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
    literal: (value) => castLiteral(String(value), clickhouse),
    convert({ kind, value, text, base }, options) {
      if (kind === 'text') return parseNumber(text, target, numberFormatOf(options));
      if (kind !== 'number') return undefined;
      // A decimal goes through text, because ClickHouse's own cast divides in floating point and misses the nearest float.
      if (base.startsWith('Decimal')) return parseNumber(sql`ifNull(toString(${value}), '')`, target, 'plain');
      return ofNumber(value);
    },
  };
}
