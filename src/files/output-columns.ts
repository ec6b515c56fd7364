import type { DescribedColumn } from '../engine/describe.js';
import { identifier, literal, type Sql, sql } from '../sql/sql.js';
import { isTextType } from '../values/parsing/convert.js';
import { asBinary, baseType, reportedType } from '../values/sql-types.js';
import { isBinary, itemType, type ValueType } from '../values/value-type.js';
import type { ColumnFix } from './columnar/file-facts.js';

/** A column of a result as a format needs it. */
export interface OutputColumn extends ColumnFix {
  readonly name: string;
  readonly value: Sql;
}

const outputValue = ({ name }: DescribedColumn): Sql => identifier('_hc_output', name);

/** Text that a spreadsheet would run as a formula, unless it is a `SIGNED_NUMBER`. Both work in RE2 and JavaScript. */
export const FORMULA = '^(?:[\\t\\r]|\\s*[-=+@\uff1d\uff0b\uff0d\uff20])';
const SIGNED_NUMBER = String.raw`^[+-][\d.,]+(?:[eE][+-]?\d+)?$`;
const NEEDS_QUOTES = String.raw`["\t\r\n]|^ | $|^$`;

function headerOf(name: string, tabs: boolean, escapeFormulas: boolean): string {
  const formula = escapeFormulas && new RegExp(FORMULA).test(name) && !new RegExp(SIGNED_NUMBER).test(name);
  const safe = formula ? `'${name}` : name;
  return tabs && new RegExp(NEEDS_QUOTES).test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/**
 * Prepares a column for CSV or TSV. ClickHouse quotes CSV itself. TSV is quoted here, only where needed, in the style
 * that spreadsheets and pandas read.
 */
export function delimitedColumn(column: DescribedColumn, tabs: boolean, escapeFormulas: boolean): OutputColumn {
  const name = headerOf(column.name, tabs, escapeFormulas);
  const cell = outputValue(column);
  const nested = /^(Array|Tuple|Map|Variant|Dynamic|JSON)/.test(baseType(column.type));
  if (!nested && !isTextType(column.type)) return { name, value: cell };
  let value = nested ? sql`if(${cell} IS NULL, NULL, toJSONString(${cell}))` : sql`toString(${cell})`;
  if (escapeFormulas && !nested) {
    const formula = sql`match(${value}, ${literal(FORMULA)}) AND NOT match(${value}, ${literal(SIGNED_NUMBER)})`;
    value = sql`if(${formula}, concat(${literal("'")}, ${value}), ${value})`;
  }
  const quoted = sql`concat('"', replaceAll(${value}, '"', '""'), '"')`;
  return { name, value: tabs ? sql`if(match(${value}, ${literal(NEEDS_QUOTES)}), ${quoted}, ${value})` : value };
}

/** Types that ClickHouse would write as their raw bytes. */
const OPAQUE = /^(U?Int(128|256)|IPv)/;

/** Whether the column can be written to Parquet and Arrow without conversion. */
export const isPortable = ({ type }: DescribedColumn): boolean =>
  !type.startsWith('Variant') && !OPAQUE.test(baseType(type));

/**
 * Prepares a column for Parquet or Arrow. ClickHouse writes a null struct correctly only if the lists inside it are
 * empty, which `variantElement` ensures.
 */
export function binaryColumn(column: DescribedColumn, type?: ValueType): OutputColumn {
  const { name } = column;
  const cell = outputValue(column);
  if (OPAQUE.test(baseType(column.type))) return { name, value: sql`toString(${cell})` };
  const [, held, kind] = /^Variant\(((Array|Tuple)\(.*\))\)$/s.exec(column.type) ?? [];
  const binary = type !== undefined && isBinary(itemType(type));
  const written = (value: Sql): Sql => (binary ? asBinary(value, type) : value);
  if (held === undefined) return { name, value: written(cell), binary };
  const element = written(sql`variantElement(${cell}, ${literal(held)})`);
  const struct =
    kind === 'Array'
      ? sql`CAST(tuple(${element}) AS Tuple(list ${reportedType(held)}))`
      : sql`assumeNotNull(${element})`;
  return { name, value: sql`if(${cell} IS NULL, NULL, ${struct})`, wrapped: kind === 'Array', binary };
}
