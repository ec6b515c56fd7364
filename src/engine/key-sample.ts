import { isUtf8 } from 'node:buffer';
import { entitySortKey, inRange, type Key, type KeyRange } from '../compiler/lookups/key-range.js';
import { allOf, list, literal, type Sql, sql } from '../sql/sql.js';
import { valueLiteral } from '../values/sql-types.js';
import { asText, type Value } from '../values/value.js';
import { isInteger, isVariableLength, type Typed } from '../values/value-type.js';
import type { Engine } from './engine.js';

export interface KeySample {
  /** About how many different keys the entity rows hold. */
  readonly distinct: number;
  /** A uniform random sample of the keys, in sort order. */
  readonly keys: readonly Key[];
}

/**
 * A string key need not be valid UTF-8. Its bytes are kept exactly, since altering one could reverse the bounds of a
 * range.
 */
function keyLiteral(value: Value, { type }: Typed): Sql {
  // The entity rows' column may be of a wider integer type than the key, so a cast could change the value.
  if (isInteger(type)) return valueLiteral(value, 'int64');
  if (!isVariableLength(type)) return valueLiteral(value, type);
  const bytes = Buffer.from(asText(value), 'hex');
  return isUtf8(bytes) ? literal(bytes.toString()) : sql`unhex(${literal(asText(value))})`;
}

/** The first guess at the number of entity rows per key. If the sample comes out too small, it is drawn again. */
const ROWS_PER_KEY = 4;

/** Samples roughly `size` keys or more from the entity rows in a range, or all of their keys if there are fewer. */
export async function sampleKeys(
  engine: Engine,
  { table, rows }: { readonly table: Sql; readonly rows: number },
  columns: readonly Typed[],
  size: number,
  range: KeyRange = {},
): Promise<KeySample> {
  const sortKey = entitySortKey(columns);
  const inHex = columns.map(({ type }) => isVariableLength(type));
  const shown = sortKey.map((key, at) => sql`${inHex[at] ? sql`hex(${key})` : key} AS _hc_${at}`);
  let stride = Math.max(1, Math.floor(rows / ROWS_PER_KEY / size));
  while (true) {
    const drawn = await engine.query(sql`SELECT ${list(shown)} FROM ${table}
WHERE ${allOf([...inRange(sortKey, range), sql`cityHash64(${list(sortKey)}) % ${stride} = 0`])}
GROUP BY ${list(sortKey)}
ORDER BY ${list(sortKey)}`);
    if (stride === 1 || drawn.length >= size / 2) {
      const keys = drawn.map((row) => columns.map((column, at) => keyLiteral(row[`_hc_${at}`] ?? null, column)));
      return { distinct: Math.min(rows, drawn.length * stride), keys };
    }
    stride = Math.max(1, Math.floor((stride * (drawn.length + 1)) / size / 2));
  }
}
