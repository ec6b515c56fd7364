import { type Sql, sql } from '../../sql/sql.js';
import { isNumberType } from '../parsing/source-value.js';
import { defineType, exactCast } from './descriptor.js';

const clickhouse = sql`Bool`;

function parseBool(text: Sql): Sql {
  const word = sql`lower(trimBoth(${text}))`;
  return sql`multiIf(${word} IN ('true', 't', 'yes', 'y', '1', '1.0', '1,0'), true, ${word} IN ('false', 'f', 'no', 'n', '0', '0.0', '0,0'), false, NULL)`;
}

/** True or false. In a sum or an average, true counts as 1. */
export const bool = defineType({
  clickhouse,
  scale: 'nominal',
  quantity: true,
  key: { filler: sql`CAST(0 AS ${clickhouse})` },
  widensTo: [],
  coerce(value) {
    if (value === true || value === 'true' || value === 1) return true;
    return value === false || value === 'false' || value === 0 ? false : undefined;
  },
  example: () => 1,
  literal: (value) => (value ? sql`true` : sql`false`),
  convert({ kind, value, text }) {
    if (kind === 'text') return parseBool(text);
    return kind === 'number' ? sql`multiIf(${value} = 1, true, ${value} = 0, false, NULL)` : undefined;
  },
  acceptsResult: isNumberType,
  checkedCast: exactCast(clickhouse, 'is neither 0 nor 1. Compare it with something, as in "x > 0".'),
  validValues: 'true or false, yes or no, 1 or 0',
});
