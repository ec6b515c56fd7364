import { sql } from '../../sql/sql.js';
import { isNumberType } from '../parsing/source-value.js';
import { defineType } from './descriptor.js';
import { floatType, toFloat64 } from './floats.js';

/** ClickHouse has no common type for an Int64 and a float, so an expression that chooses between them is a Variant. */
const VARIANT_OF_NUMBERS = /^Variant\(((U?Int|Float)\d+(, )?)+\)$/;

/** A `number` in JavaScript. */
export const float64 = defineType({
  ...floatType(sql`Float64`, 64, (value) => value),
  widensTo: [],
  coerce: toFloat64,
  acceptsResult: (base) => isNumberType(base) || VARIANT_OF_NUMBERS.test(base),
});
