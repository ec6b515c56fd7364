import { type Sql, sql } from '../../sql/sql.js';
import { integerOfNumber, type NumberFormat, parseNumber, readInteger } from '../parsing/parse-number.js';
import { isNumberType, numberFormatOf } from '../parsing/source-value.js';
import { castLiteral, exactCast, type TypeDescriptor } from './descriptor.js';

/** Reads a bigint, a number or text as a signed integer of this many bits. Undefined if it is not exactly one. */
export function toInteger(value: unknown, bits: number, format: NumberFormat = 'point'): bigint | undefined {
  const exact = typeof value === 'bigint' || (typeof value === 'number' && Number.isSafeInteger(value));
  const integer = exact ? BigInt(value) : typeof value === 'string' ? readInteger(value, format) : undefined;
  return integer !== undefined && BigInt.asIntN(bits, integer) === integer ? integer : undefined;
}

/** The parts of a descriptor that all integer types share. */
export function integerType(
  clickhouse: Sql,
  bits: 32 | 64,
): Omit<TypeDescriptor, 'widensTo' | 'coerce' | 'fromJson' | 'toText'> {
  const limit = 2n ** BigInt(bits - 1);
  return {
    clickhouse,
    scale: 'discrete',
    number: { form: 'integer', bits },
    quantity: true,
    key: { filler: sql`0` },
    example: () => 1,
    literal: (value) => castLiteral(String(value), clickhouse),
    convert({ kind, value, text, base }, options) {
      if (kind === 'text') return parseNumber(text, { clickhouse, form: 'integer' }, numberFormatOf(options));
      return kind === 'number' ? integerOfNumber(value, base, clickhouse) : undefined;
    },
    acceptsResult: isNumberType,
    checkedCast: exactCast(clickhouse, 'is out of range, or is not a whole number. Round it, or declare a wider type.'),
    validValues: `a whole number from ${-limit} to ${limit - 1n}`,
  };
}
