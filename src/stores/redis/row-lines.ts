import { hasValidity, TIME, UNTIL, VERSION } from '../../compiler/tables/columns.js';
import type { View } from '../../definitions/model.js';
import { subquery } from '../../sql/relation.js';
import { identifier, literal, type Sql, sql } from '../../sql/sql.js';
import { plainType } from '../../values/sql-types.js';
import { isScalar, itemType, type ValueType } from '../../values/value-type.js';
import { keyTextSql, scalarJson, withCommas } from '../json-sql.js';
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

function valueSql(value: Sql, type: ValueType): Sql {
  if (isScalar(type)) return sql`if(${value} IS NULL, 'null', ${scalarJson(sql`assumeNotNull(${value})`, type)})`;
  const items = sql`variantElement(${value}, ${literal(plainType(type).text)})`;
  const texts = sql`arrayMap(_hc_item -> ${valueSql(sql`_hc_item`, itemType(type))}, ${items})`;
  return sql`if(${value} IS NULL, 'null', concat('[', arrayStringConcat(${texts}, ','), ']'))`;
}

/** `rowLines` in SQL, over a query of `onlineColumns`. */
export function rowLinesSql(view: View, rows: Sql): Sql {
  const cells = [
    scalarJson(sql`assumeNotNull(${TIME})`, 'timestamp'),
    hasValidity(view) ? valueSql(UNTIL, 'timestamp') : sql`'null'`,
    ...view.features.map(({ name, type }) => valueSql(identifier(name), type)),
  ];
  const field = keyTextSql(
    view,
    view.keys.map(({ name }) => sql`assumeNotNull(${identifier(name)})`),
  );
  return sql`SELECT concat(${field}, '\\0', ${decimalDigits(VERSION)}, '[', ${withCommas(cells)}, ']\\0') AS _hc_line
FROM ${subquery(rows)}`;
}
