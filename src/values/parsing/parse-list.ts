import { matchesWhole } from '../../sql/bind.js';
import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { toRegExp, wholeRegExp } from './patterns.js';

// A cell may hold a list as JSON, or as printed by Python (['a', 'b']), NumPy ([1 2]) or PostgreSQL ({1,2}).

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`;
const BARE = String.raw`[^\s,"'\[\]{}]+`;
const ITEM = `(?:${QUOTED}|${BARE})`;
const WITH_COMMAS = String.raw`\s*(?:${ITEM}\s*(?:,\s*${ITEM}\s*)*)?`;
// Without commas, unquoted words are refused: `[New York]` could be one item, and NumPy's "..." hides missing items.
const SPACED_ITEM = String.raw`(?:${QUOTED}|[+-]?(?:[.]?\d[\d.e+-]*|nan|inf)|true|false|none)`;
const WITH_SPACES = String.raw`\s*${SPACED_ITEM}(?:\s+${SPACED_ITEM})*\s*`;
const LIST = String.raw`\s*(?:\[(?:${WITH_COMMAS}|${WITH_SPACES})\]|\{${WITH_COMMAS}\})\s*`;
const NULL_ITEMS = ['null', 'NULL', 'None', 'NA'];

export function isListText(text: Sql): Sql {
  return matchesWhole(text, LIST);
}

/** The items of a list, each still in its quotes. */
export function listItems(text: Sql): Sql {
  return sql`extractAll(${text}, ${literal(ITEM)})`;
}

export function isNullItem(item: Sql): Sql {
  return sql`${item} IN (${list(NULL_ITEMS.map(literal))})`;
}

/** Removes an item's quotes and decodes its escapes. Null if it has an escape that JSON does not allow. */
export function unquoteItem(item: Sql): Sql {
  const inner = sql`substring(${item}, 2, length(${item}) - 2)`;
  const requoted = sql`concat('"', replaceAll(replaceAll(${inner}, ${literal("\\'")}, ${literal("'")}), '"', ${literal('\\"')}), '"')`;
  const decode = (json: Sql): Sql => sql`JSONExtract(${json}, 'Nullable(String)')`;
  return sql`multiIf(startsWith(${item}, '"'), ${decode(item)}, startsWith(${item}, ${literal("'")}), ${decode(requoted)}, ${item})`;
}

// The same rules in JavaScript.

const LIST_REGEXP = wholeRegExp(LIST);
const ITEM_REGEXP = toRegExp(ITEM, 'g');

function readItem(item: string, isBlank: (word: string) => boolean): string | null | undefined {
  if (!/^["']/.test(item)) return NULL_ITEMS.includes(item) || isBlank(item) ? null : item;
  const json = item.startsWith('"') ? item : `"${item.slice(1, -1).replaceAll("\\'", "'").replaceAll('"', '\\"')}"`;
  try {
    return String(JSON.parse(json));
  } catch {
    return undefined;
  }
}

/** The items of a list, without their quotes. Undefined if the text is not a list, or has an escape that JSON lacks. */
export function readListItems(text: string, isBlank: (word: string) => boolean): (string | null)[] | undefined {
  const items = LIST_REGEXP.test(text)
    ? (text.match(ITEM_REGEXP) ?? []).map((item) => readItem(item, isBlank))
    : [undefined];
  return items.every((item) => item !== undefined) ? items : undefined;
}
