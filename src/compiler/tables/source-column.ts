import type { View } from '../../definitions/model.js';
import { quote } from '../../shared/wording.js';
import { identifier, literal, type Sql, sql } from '../../sql/sql.js';
import { convert, isBlank } from '../../values/parsing/convert.js';
import { asDocument, type NestedValue } from '../../values/parsing/nested-value.js';
import type { ReadOptions } from '../../values/read-options.js';
import { baseType, nullableType, plainType } from '../../values/sql-types.js';
import {
  descriptorOf,
  isBinary,
  isDocument,
  isFloat,
  isInstant,
  isInteger,
  isScalar,
  isText,
  isVariableLength,
  itemType,
} from '../../values/value-type.js';
import type { ViewColumn } from './columns.js';

/** The name of a source that is read in place, in SQL. */
export const SOURCE = sql`_hc_source`;

/** How one of `viewColumns` is read from a source. A value that does not fit fails the statement. */
export interface SourceColumn {
  readonly name: Sql;
  readonly value: Sql;
  /**
   * A WHERE condition that throws on a bad value and is otherwise true. Keeping the check out of a key's `value` lets
   * ClickHouse use the source's index.
   */
  readonly guard?: Sql;
  /** For a key or time under a `where`, whose `value` may be null: the value where it is not, which can use an index. */
  readonly filled?: Sql;
}

function cellOf({ field }: ViewColumn): Sql {
  return sql`${SOURCE}.${identifier(field.column)}`;
}

function failIf(condition: Sql, view: View, { field, required }: ViewColumn): Sql {
  const fault = `a value that is ${required ? 'empty or ' : ''}not a valid ${field.type}`;
  const valid = isVariableLength(itemType(field.type)) && descriptorOf(itemType(field.type)).validValues;
  const message = `${view.name}: the source's column ${quote(field.column)} holds ${fault}${valid ? ` (${valid})` : ''}. Correct it, or leave its row out with ${required ? 'a "where" or ' : ''}a "query".`;
  return sql`throwIf(${condition}, ${literal(message)}) = 0`;
}

/** Reads a column whose ClickHouse type is known. Undefined when no value of that type could fit. */
export function readSourceColumn(
  view: View,
  column: ViewColumn,
  source: NestedValue,
  options: ReadOptions,
): SourceColumn | undefined {
  const { field, required, role } = column;
  const name = identifier(column.stored);
  const { value: cell, type: from } = isDocument(field.type) ? asDocument(source) : source;
  const plain = plainType(field.type);
  const converted = convert(cell, from, field.type, {
    ...options,
    binary: !source.json,
    rounding: role === 'key' ? 'down' : 'up',
  });
  if (!converted) return undefined;
  const base = baseType(from);
  // A ClickHouse String may hold anything, so it is checked. Only text is then stored as it is.
  const same = (type: string): boolean => type === plain.text && (isText(field.type) || !isVariableLength(field.type));
  const exact = same(base);
  const unreadable = source.malformed ? sql` OR ${source.malformed}` : sql``;
  if (!required) {
    const misfit = sql`${converted} IS NULL AND NOT ${isBlank(cell, from, field.type)}${unreadable}`;
    // Without materialize(), ClickHouse would fold an `if` of two constant nulls, and drop the check with it.
    const checked = sql`if(${failIf(misfit, view, column)}, materialize(${converted}), NULL)`;
    return { name, value: exact && !isText(field.type) ? converted : checked };
  }
  // A plain cast lets a filter on the time skip partitions.
  if (isInstant(field.type) && /^DateTime(64\([0-6]\b|\(|$)/.test(from))
    return { name, value: sql`CAST(${cell} AS ${plain})` };
  const emptyText = isVariableLength(field.type) ? sql` OR ${converted} = ''` : sql``;
  const sound = same(from) && !isText(field.type);
  const guard = sound ? undefined : failIf(sql`${converted} IS NULL${emptyText}`, view, column);
  if (same(from)) return { name, value: cell, guard };
  if (role === 'key' && (exact || (isInteger(field.type) && /^U?Int/.test(base)))) {
    return {
      name,
      value: sql`CAST(${from.includes('Nullable') ? sql`assumeNotNull(${cell})` : cell} AS ${plain})`,
      guard,
    };
  }
  return { name, value: sql`CAST(assumeNotNull(${converted}) AS ${plain})`, guard };
}

/** Like `readSourceColumn`, but lets a key or time be empty if the source has a `where`, which may leave its row out. */
export function readBeforeWhere(
  view: View,
  column: ViewColumn,
  source: NestedValue,
  options: ReadOptions,
): SourceColumn | undefined {
  const strict = readSourceColumn(view, column, source, options);
  if (!strict || !column.required || view.source.where === undefined) return strict;
  const loose = readSourceColumn(view, { ...column, required: false }, source, options);
  if (!loose) return undefined;
  const value = isVariableLength(column.field.type) ? sql`nullIf(${loose.value}, '')` : loose.value;
  return { name: strict.name, value, filled: strict.value };
}

/** Without a database the source's own types are unknown, so this leaves the checks to ClickHouse's exact cast. */
export function castSourceColumn(column: ViewColumn, { timezone }: ReadOptions): SourceColumn {
  const { field, required } = column;
  const name = identifier(column.stored);
  const cell = cellOf(column);
  const type = required ? plainType(field.type) : nullableType(field.type);
  const encoded =
    isBinary(itemType(field.type)) &&
    convert(cell, plainType(field.type).text, field.type, { binary: true, rounding: 'up' });
  if (encoded) return { name, value: sql`CAST(${encoded} AS ${type})` };
  if (!isScalar(field.type)) {
    return { name, value: sql`CAST(accurateCast(${cell}, ${literal(plainType(field.type).text)}) AS ${type})` };
  }
  if (!isInstant(field.type) || timezone === undefined) {
    const cast = isFloat(field.type) ? sql`CAST` : sql`accurateCast`;
    return { name, value: sql`${cast}(${cell}, ${literal(type.text)})` };
  }
  return { name, value: sql`CAST(toDateTime64(${cell}, 6, ${literal(timezone)}) AS ${type})` };
}
