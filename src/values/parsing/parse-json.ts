import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { JSON_NUMBER, JSON_SPACE, JSON_STRING } from '../json-value.js';

// ClickHouse's JSON functions round decimals and refuse integers beyond 64 bits, so numbers pass through them as strings.

const NUMBER_PREFIX = '_hc_number:';

/** Replaces each match of `token` that is not inside a string by `before`, the match if it is `kept`, and `after`. */
function replaceTokens(text: Sql, token: string, [before, kept, after]: readonly [string, boolean, string]): Sql {
  // A replacement cannot depend on which branch matched, so both get markers, and those with nothing between them go.
  const marked = sql`replaceRegexpAll(${text}, ${literal(`(${JSON_STRING})|(${token})`)}, ${literal('\\1\x01\\2\x02')})`;
  const tokens = sql`replaceAll(${marked}, ${literal('\x01\x02')}, '')`;
  return sql`replaceRegexpAll(${tokens}, ${literal('\x01([^\x02]*)\x02')}, ${literal(`${before}${kept ? '\\1' : ''}${after}`)})`;
}

const withoutNan = (text: Sql): Sql => replaceTokens(text, 'NaN', ['null', false, '']);

const quoteNumbers = (json: Sql): Sql => replaceTokens(json, JSON_NUMBER, [`"${NUMBER_PREFIX}`, true, '"']);

/** Whether non-null text is JSON, in which NaN is allowed. */
export function isJsonText(text: Sql): Sql {
  const quoted = quoteNumbers(withoutNan(text));
  // The markers are not JSON, and a number that has been put in quotes would pass for a key.
  const disguised = sql`match(${text}, ${literal('[\x01\x02]')}) OR match(${quoted}, ${literal(String.raw`"${NUMBER_PREFIX}[^"]*"\s*:`)})`;
  return sql`(isValidJSON(${quoted}) AND NOT (${disguised}))`;
}

/** `compactJson` in SQL. It is null for text that is not JSON, and for the JSON value null. */
export function parseJson(text: Sql): Sql {
  const compact = sql`replaceRegexpAll(${withoutNan(text)}, ${literal(`(${JSON_STRING})|${JSON_SPACE}`)}, ${literal('\\1')})`;
  return sql`if(${isJsonText(text)}, nullIf(${compact}, 'null'), NULL)`;
}

/** The JSON text of a member of nested objects. Null if the member is null or absent. */
export function jsonMember(text: Sql, keys: readonly string[]): Sql {
  const member = sql`JSONExtractRaw(${quoteNumbers(withoutNan(text))}, ${list(keys.map(literal))})`;
  const exact = sql`replaceRegexpAll(${member}, ${literal(`"${NUMBER_PREFIX}([^"]*)"`)}, ${literal('\\1')})`;
  return sql`nullIf(nullIf(${exact}, ''), 'null')`;
}
