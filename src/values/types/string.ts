import { literal, sql } from '../../sql/sql.js';
import { daysOfDate, textOfDays } from '../parsing/local-time.js';
import { integerOfNumber } from '../parsing/parse-number.js';
import { isTextType } from '../parsing/source-value.js';
import { defineType } from './descriptor.js';
import { toInteger } from './integers.js';

/** Half of a UTF-16 surrogate pair, which UTF-8 cannot encode. */
const LONE_SURROGATE = /\p{Surrogate}/gu;

/** Text. A whole number is accepted as its digits, since identifiers are often written as numbers. */
export const string = defineType({
  clickhouse: sql`String`,
  scale: 'nominal',
  text: true,
  variableLength: true,
  key: { filler: sql`''` },
  widensTo: [],
  coerce: (value) =>
    typeof value === 'string' ? value.replace(LONE_SURROGATE, '\ufffd') : toInteger(value, 128)?.toString(),
  example: () => 1,
  literal: (value) => literal(String(value)),
  convert({ kind, value, base }) {
    if (kind === 'date') return textOfDays(daysOfDate(value));
    if (kind !== 'text' && kind !== 'number') return undefined;
    if (base.includes('String')) return sql`if(isValidUTF8(toString(${value})), toString(${value}), NULL)`;
    const isFloat = kind === 'number' && base.includes('Float');
    return sql`toString(${isFloat ? integerOfNumber(value, base, sql`Int64`) : value})`;
  },
  stricterThanClickHouse: true,
  acceptsResult: isTextType,
  checkedCast: {
    convert: (value) => value,
    isLost: (value) => sql`NOT isValidUTF8(ifNull(toString(${value}), ''))`,
    problem: 'is not UTF-8. For binary data, declare it as bytes. To cut text, use a function such as substringUTF8.',
  },
  validValues: 'UTF-8 text; for binary data, declare the type bytes',
});
