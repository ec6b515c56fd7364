import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { nullableType, plainType } from '../sql-types.js';
import { descriptorOf, isFloat, isScalar, isText, itemType, type ScalarType, type ValueType } from '../value-type.js';
import { isListText, isNullItem, listItems, unquoteItem } from './parse-list.js';
import { lowerWord } from './patterns.js';
import { asPlainText, baseType, type ConvertOptions, isTextType, sourceValue } from './source-value.js';

export { asPlainText, isNumberType, isTextType, type TimeFormat, type ValueFormat } from './source-value.js';

/** A made-up source type for `convert`: an integer that counts days since 1970, and may lie outside Date32's range. */
export const DAY_COUNT = 'DateAsDays';

const NULL_WORDS = ['', 'na', 'n/a', '#n/a', '<na>', 'null', 'none', 'nat', '\\n'];

/**
 * True for null, and for a placeholder that means null when read as the type `to`. For example, `NA` is null except in
 * a string, and NaN is null except in a float.
 */
export function isBlank(value: Sql, from: string, to: ValueType): Sql {
  if (isText(to) && isTextType(from)) return sql`${value} IS NULL`;
  if (isTextType(from)) {
    const words = isFloat(to) ? NULL_WORDS : [...NULL_WORDS, 'nan'];
    return sql`lower(trimBoth(${asPlainText(value, from)})) IN (${list(words.map(literal))})`;
  }
  return /^B?Float/.test(baseType(from)) && !isFloat(to) ? sql`ifNull(isNaN(${value}), 1)` : sql`${value} IS NULL`;
}

/** `isBlank`, for a value in JavaScript. */
export function isBlankValue(value: unknown, to: ValueType): boolean {
  if (typeof value !== 'string') return value === null || value === undefined || (Number.isNaN(value) && !isFloat(to));
  const word = lowerWord(value);
  return !isText(to) && (NULL_WORDS.includes(word) || (word === 'nan' && !isFloat(to)));
}

/** Whether values of the ClickHouse type `base` already are values of the type `to`. */
function needsNoConversion(base: string, to: ValueType, options: ConvertOptions): boolean {
  return base === plainType(to).text && !descriptorOf(itemType(to)).stricterThanClickHouse && !options.wallClock;
}

function toScalar(value: Sql, from: string, to: ScalarType, options: ConvertOptions): Sql | undefined {
  const source = sourceValue(value, from);
  if (source.base === 'Nothing') return sql`NULL`;
  return needsNoConversion(source.base, to, options) ? value : descriptorOf(to).convert(source, options);
}

function toList(value: Sql, from: string, to: ValueType, options: ConvertOptions): Sql | undefined {
  const base = baseType(from);
  if (base === 'Nothing') return sql`NULL`;
  const [item, type] = [sql`_hc_item`, itemType(to)];
  const build = (items: Sql, converted: Sql, blank: Sql, isList: Sql): Sql => {
    const values = sql`CAST(arrayMap(${item} -> CAST(${converted} AS ${nullableType(type)}), ${items}) AS ${plainType(to)})`;
    const fit = sql`arrayAll((${item}, _hc_value) -> _hc_value IS NOT NULL OR ${blank}, ${items}, ${values})`;
    return sql`if(${isList} AND ${fit}, ${values}, NULL)`;
  };
  if (isTextType(base)) {
    const text = asPlainText(value, from);
    const read = toScalar(unquoteItem(item), 'Nullable(String)', type, { ...options, number: 'point' });
    const blank = isText(type) ? isNullItem(item) : isBlank(item, 'String', type);
    return read && build(listItems(text), sql`if(${isNullItem(item)}, NULL, ${read})`, blank, isListText(text));
  }
  const inner = /^Array\((.*)\)$/s.exec(base)?.[1];
  if (inner === undefined) return undefined;
  const variant = from.startsWith('Variant');
  if (needsNoConversion(base, to, options)) return value;
  const items = variant ? sql`variantElement(${value}, ${literal(base)})` : value;
  const converted = toScalar(item, inner, type, options);
  return converted && build(items, converted, isBlank(item, inner, type), sql`${value} IS NOT NULL`);
}

/**
 * Converts a ClickHouse value to `nullableType(to)`. It never throws: a value that does not fit exactly becomes null,
 * and `isBlank` tells it from a true null. Undefined if no value of the ClickHouse type `from` could fit.
 */
export function convert(value: Sql, from: string, to: ValueType, options: ConvertOptions): Sql | undefined {
  const converted = isScalar(to) ? toScalar(value, from, to, options) : toList(value, from, to, options);
  return converted && sql`CAST(${converted} AS ${nullableType(to)})`;
}
