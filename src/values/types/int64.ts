import { sql } from '../../sql/sql.js';
import { numberFormatOf } from '../parsing/source-value.js';
import { defineType } from './descriptor.js';
import { integerType, toInteger } from './integers.js';
import { string } from './string.js';

/** A `bigint` in JavaScript. */
export const int64 = defineType({
  ...integerType(sql`Int64`, 64),
  widensTo: [string],
  coerce: (value, options) => toInteger(value, 64, numberFormatOf(options)),
  fromJson: (cell) => (typeof cell === 'number' || typeof cell === 'string' ? BigInt(cell) : null),
});
