import { type Sql, sql } from '../../sql/sql.js';
import { integerOfNumber, parseNumber } from '../parsing/parse-number.js';
import { isNumberType, numberFormatOf } from '../parsing/source-value.js';
import { castLiteral, exactCast, type TypeDescriptor } from './descriptor.js';

const INTEGER = /^[+-]?\d{1,20}$/;

/** Reads a bigint, a number or text as a signed integer of this many bits. Undefined if it is not exactly one. */
export function toInteger(value: unknown, bits: number): bigint | undefined {
  const exact =
    typeof value === 'bigint' ||
    (typeof value === 'number' && Number.isSafeInteger(value)) ||
    (typeof value === 'string' && INTEGER.test(value));
  if (!exact) return undefined;
  const integer = BigInt(value);
  return BigInt.asIntN(bits, integer) === integer ? integer : undefined;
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
