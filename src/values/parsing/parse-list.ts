import { matchesWhole } from '../../sql/bind.js';
import { literal, type Sql, sql } from '../../sql/sql.js';

// A cell may hold a list as JSON, or as printed by Python (['a', 'b']), NumPy ([1 2]) or PostgreSQL ({1,2}).

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`;
const BARE = String.raw`[^\s,"'\[\]{}]+`;
const ITEM = `(?:${QUOTED}|${BARE})`;
const WITH_COMMAS = String.raw`\s*(?:${ITEM}\s*(?:,\s*${ITEM}\s*)*)?`;
// Without commas, unquoted words are refused: `[New York]` could be one item, and NumPy's "..." hides missing items.
const SPACED_ITEM = String.raw`(?:${QUOTED}|[+-]?(?:[.]?\d[\d.e+-]*|nan|inf)|true|false|none)`;
const WITH_SPACES = String.raw`\s*${SPACED_ITEM}(?:\s+${SPACED_ITEM})*\s*`;

export function isListText(text: Sql): Sql {
  return matchesWhole(text, String.raw`\s*(?:\[(?:${WITH_COMMAS}|${WITH_SPACES})\]|\{${WITH_COMMAS}\})\s*`);
}

/** The items of a list, each still in its quotes. */
export function listItems(text: Sql): Sql {
  return sql`extractAll(${text}, ${literal(ITEM)})`;
}

export function isNullItem(item: Sql): Sql {
  return sql`${item} IN ('null', 'NULL', 'None', 'NA')`;
}

/** Removes an item's quotes and decodes its escapes. Null if it has an escape that JSON does not allow. */
export function unquoteItem(item: Sql): Sql {
  const inner = sql`substring(${item}, 2, length(${item}) - 2)`;
  const requoted = sql`concat('"', replaceAll(replaceAll(${inner}, ${literal("\\'")}, ${literal("'")}), '"', ${literal('\\"')}), '"')`;
  const decode = (json: Sql): Sql => sql`JSONExtract(${json}, 'Nullable(String)')`;
  return sql`multiIf(startsWith(${item}, '"'), ${decode(item)}, startsWith(${item}, ${literal("'")}), ${decode(requoted)}, ${item})`;
}
