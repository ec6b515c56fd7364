import { sql } from '../../sql/sql.js';
import { numberFormatOf } from '../parsing/source-value.js';
import { defineType } from './descriptor.js';
import { float64 } from './float64.js';
import { int64 } from './int64.js';
import { integerType, toInteger } from './integers.js';
import { string } from './string.js';

/** A `number` in JavaScript. */
export const int32 = defineType({
  ...integerType(sql`Int32`, 32),
  widensTo: [int64, float64, string],
  coerce(value, options) {
    const integer = toInteger(value, 32, numberFormatOf(options));
    return integer === undefined ? undefined : Number(integer);
  },
});
