import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { lowerWord } from '../parsing/patterns.js';
import { isNumberType } from '../parsing/source-value.js';
import { defineType, exactCast } from './descriptor.js';

const clickhouse = sql`Bool`;

const TRUE_WORDS = ['true', 't', 'yes', 'y', '1', '1.0', '1,0'];
const FALSE_WORDS = ['false', 'f', 'no', 'n', '0', '0.0', '0,0'];

function parseBool(text: Sql): Sql {
  const isAmong = (words: readonly string[]): Sql => sql`lower(trimBoth(${text})) IN (${list(words.map(literal))})`;
  return sql`multiIf(${isAmong(TRUE_WORDS)}, true, ${isAmong(FALSE_WORDS)}, false, NULL)`;
}

function readBool(value: unknown): boolean | undefined {
  if (typeof value === 'boolean') return value;
  if (typeof value === 'object') return undefined;
  const word = lowerWord(String(value));
  return TRUE_WORDS.includes(word) || (FALSE_WORDS.includes(word) ? false : undefined);
}

/** True or false. In a sum or an average, true counts as 1. */
export const bool = defineType({
  clickhouse,
  scale: 'nominal',
  boolean: true,
  quantity: true,
  key: { filler: sql`CAST(0 AS ${clickhouse})` },
  widensTo: [],
  coerce: readBool,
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
