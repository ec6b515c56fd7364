import { formatInstant, parseInstant } from '../../shared/instant.js';
import { coerce } from '../../values/coerce.js';
import type { Value } from '../../values/value.js';
import {
  isBoolean,
  isFloat,
  isInteger,
  isScalar,
  isSinglePrecision,
  isText,
  isTime,
  type ValueType,
} from '../../values/value-type.js';
import { fit, integer, type Scalar, text, truth, unsure } from './scalars.js';

/** The float32 values that ClickHouse prints with one digit fewer than `coerce` keeps. */
const PRINTED_SHORTER = new Set([2 ** -96, 2 ** 87, 2 ** 90]);

/** Converts between the non-null values of a declared type and the scalars that expressions work on. */
export interface Conversion {
  read(value: Value): Scalar;
  /** Throws `UNSURE` for a result that does not fit the type, so that ClickHouse reports it. */
  write(result: Scalar): Value;
}

/** Undefined for a type that is not evaluated in process, such as an array. */
export function conversionOf(type: ValueType): Conversion | undefined {
  if (!isScalar(type)) return undefined;
  const declared = (value: unknown): Value => coerce(value, type) ?? unsure();
  if (isInteger(type)) {
    return {
      read: (value) => (typeof value === 'number' || typeof value === 'bigint' ? BigInt(value) : unsure()),
      write: declared,
    };
  }
  if (isFloat(type)) {
    const float = { kind: 'float', single: isSinglePrecision(type) } as const;
    return {
      read: (value) => (typeof value === 'number' ? value : unsure()),
      write(result) {
        const rounded = fit(result, float);
        if (float.single && PRINTED_SHORTER.has(Math.abs(Number(rounded)))) return unsure();
        return Number.isFinite(Number(result)) === Number.isFinite(rounded) ? declared(rounded) : unsure();
      },
    };
  }
  if (isTime(type)) {
    return {
      read: (value) => parseInstant(String(value)) ?? unsure(),
      write: (result) => declared(formatInstant(integer(result))),
    };
  }
  if (isText(type)) return { read: (value) => (typeof value === 'string' ? value : unsure()), write: text };
  if (!isBoolean(type)) return undefined;
  return {
    read: (value) => (typeof value === 'boolean' ? truth(value) : unsure()),
    write: (result) => declared(Number(result)),
  };
}
