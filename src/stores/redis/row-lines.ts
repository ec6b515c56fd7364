import { hasValidity, TIME, UNTIL, VERSION } from '../../compiler/tables/columns.js';
import type { View } from '../../definitions/model.js';
import { timestampJson } from '../../engine/server/far-times.js';
import { subquery } from '../../sql/relation.js';
import { identifier, list, literal, type Sql, sql } from '../../sql/sql.js';
import { plainType } from '../../values/sql-types.js';
import {
  isFloat,
  isInstant,
  isInteger,
  isScalar,
  isVariableLength,
  isWideInteger,
  itemType,
  type ScalarType,
  type ValueType,
} from '../../values/value-type.js';
import { keyText } from '../online-row.js';
import type { VersionedRow } from '../online-store.js';
import { decimalDigits } from './decimal-digits.js';
import { encodeRow } from './row-codec.js';

// Rows travel to Redis as lines: the hash field and the stored row, each followed by a zero byte, which lets Lua split
// them in one call. Both are JSON, so neither holds that byte or a line break. A push makes its lines in JavaScript, and
// ClickHouse makes those of a bulk write. The two give a field the same bytes, and a row the same JSON values: `1e21`
// may be written `1e+21`.

export function rowLines(rows: readonly VersionedRow[]): Buffer {
  return Buffer.from(rows.map((row) => `${keyText(row.key)}\0${encodeRow(row)}\0\n`).join(''));
}

/** The characters that `JSON.stringify` escapes. The backslash comes first, since the others' escapes add more. */
const ESCAPED = ['\\', '"', ...Array.from({ length: 32 }, (_, code) => String.fromCharCode(code))];

/** One part of `keyText`. ClickHouse's own JSON escapes some characters differently, which would make another field. */
function keyPartSql(value: Sql, type: ScalarType): Sql {
  if (!isVariableLength(type)) return scalarSql(value, type, false);
  const escaped = ESCAPED.reduce(
    (text, character) =>
      sql`replaceAll(${text}, char(${character.charCodeAt(0)}), ${literal(JSON.stringify(character).slice(1, -1))})`,
    value,
  );
  return sql`concat('"', if(match(${value}, ${literal('["\\\\\\x00-\\x1f]')}), ${escaped}, ${value}), '"')`;
}

/** The JSON of a value that is not null. */
function scalarSql(value: Sql, type: ScalarType, quotesUnsafe = true): Sql {
  const digits = sql`toString(${value})`;
  if (isFloat(type)) {
    return sql`if(isFinite(${value}), ${digits}, multiIf(isNaN(${value}), '"NaN"', ${value} > 0, '"Infinity"', '"-Infinity"'))`;
  }
  if (isInstant(type)) return timestampJson(value);
  if (!isInteger(type)) return sql`toJSONString(${value})`;
  if (!isWideInteger(type) || !quotesUnsafe) return digits;
  return sql`if(abs(${value}) <= ${Number.MAX_SAFE_INTEGER}, ${digits}, concat('"', ${digits}, '"'))`;
}

function valueSql(value: Sql, type: ValueType): Sql {
  if (isScalar(type)) return sql`if(${value} IS NULL, 'null', ${scalarSql(sql`assumeNotNull(${value})`, type)})`;
  const items = sql`variantElement(${value}, ${literal(plainType(type).text)})`;
  const texts = sql`arrayMap(_hc_item -> ${valueSql(sql`_hc_item`, itemType(type))}, ${items})`;
  return sql`if(${value} IS NULL, 'null', concat('[', arrayStringConcat(${texts}, ','), ']'))`;
}

/** Arguments for `concat` that put a comma between the texts. */
function withCommas(texts: readonly Sql[]): Sql {
  return list(texts.flatMap((text) => [sql`','`, text]).slice(1));
}

/** `rowLines` in SQL, over a query of `onlineColumns`. */
export function rowLinesSql(view: View, rows: Sql): Sql {
  const key = view.keys.map(({ name, type }) => keyPartSql(sql`assumeNotNull(${identifier(name)})`, itemType(type)));
  const cells = [
    scalarSql(sql`assumeNotNull(${TIME})`, 'timestamp'),
    hasValidity(view) ? valueSql(UNTIL, 'timestamp') : sql`'null'`,
    ...view.features.map(({ name, type }) => valueSql(identifier(name), type)),
  ];
  const field = key.length > 0 ? withCommas(key) : sql`''`;
  return sql`SELECT concat(${field}, '\\0', ${decimalDigits(VERSION)}, '[', ${withCommas(cells)}, ']\\0') AS _hc_line
FROM ${subquery(rows)}`;
}
