import type { View } from '../definitions/model.js';
import { timestampJson } from '../engine/server/far-times.js';
import { present } from '../shared/errors.js';
import { list, literal, type Sql, sql } from '../sql/sql.js';
import {
  isFloat,
  isInstant,
  isInteger,
  isVariableLength,
  isWideInteger,
  itemType,
  type ScalarType,
} from '../values/value-type.js';

// Values and keys as JSON text, written by ClickHouse for JavaScript to read.

/** The characters that `JSON.stringify` escapes. The backslash comes first, since the others' escapes add more. */
const ESCAPED = ['\\', '"', ...Array.from({ length: 32 }, (_, code) => String.fromCharCode(code))];

/** One part of `keyText`. ClickHouse's own JSON escapes some characters differently, which would make another field. */
function keyPartSql(value: Sql, type: ScalarType): Sql {
  if (!isVariableLength(type)) return scalarJson(value, type, false);
  const escaped = ESCAPED.reduce(
    (text, character) =>
      sql`replaceAll(${text}, char(${character.charCodeAt(0)}), ${literal(JSON.stringify(character).slice(1, -1))})`,
    value,
  );
  return sql`concat('"', if(match(${value}, ${literal('["\\\\\\x00-\\x1f]')}), ${escaped}, ${value}), '"')`;
}

/** The JSON of a value that is not null. */
export function scalarJson(value: Sql, type: ScalarType, quotesUnsafe = true): Sql {
  const digits = sql`toString(${value})`;
  if (isFloat(type)) {
    return sql`if(isFinite(${value}), ${digits}, multiIf(isNaN(${value}), '"NaN"', ${value} > 0, '"Infinity"', '"-Infinity"'))`;
  }
  if (isInstant(type)) return timestampJson(value);
  if (!isInteger(type)) return sql`toJSONString(${value})`;
  if (!isWideInteger(type) || !quotesUnsafe) return digits;
  return sql`if(abs(${value}) <= ${Number.MAX_SAFE_INTEGER}, ${digits}, concat('"', ${digits}, '"'))`;
}

/** Arguments for `concat` that put a comma between the texts. */
export function withCommas(texts: readonly Sql[]): Sql {
  return list(texts.flatMap((text) => [sql`','`, text]).slice(1));
}

/** `keyText` in SQL, given the parts of a view's key. None may be nullable. */
export function keyTextSql({ keys }: View, parts: readonly Sql[]): Sql {
  const texts = keys.map(({ type }, index) => keyPartSql(present(parts[index], 'key'), itemType(type)));
  return texts.length > 0 ? sql`concat(${withCommas(texts)}, '')` : sql`''`;
}
