import { bind } from '../../sql/bind.js';
import { list, literal, type Sql, sql } from '../../sql/sql.js';
import type { ReadOptions } from '../read-options.js';
import { baseType, nullableType, plainType } from '../sql-types.js';
import { isFloat, isInteger, isScalar, itemType, type ScalarType, type ValueType } from '../value-type.js';
import {
  DAY_MICROS,
  dateOfDays,
  dateOfMicros,
  fromLocalTime,
  roundToMicros,
  type TimeOptions,
  textOfDays,
  timestampOfMicros,
} from './local-time.js';
import { type EpochOptions, type EpochUnit, isEpoch, microsOfEpoch, parseEpoch } from './parse-epoch.js';
import { isListText, isNullItem, listItems, unquoteItem } from './parse-list.js';
import { LARGEST_EXACT_FLOAT, type NumberSpelling, parseBool, parseNumber } from './parse-number.js';
import { type CalendarSpelling, parseCalendar } from './parse-time.js';

export type TimeSpelling = CalendarSpelling | EpochUnit;

/** How one column writes its values, for those who have looked. Without it, only what cannot be misread is taken. */
export interface Spelling extends Pick<EpochOptions, 'recent'> {
  readonly number?: NumberSpelling;
  readonly time?: TimeSpelling;
}

export interface ConvertOptions extends TimeOptions, Spelling, Pick<ReadOptions, 'dateOrder' | 'decimal'> {
  /** The value is a time without a zone, which ClickHouse has taken for UTC. */
  readonly wallClock?: boolean;
}

/** As the type to convert from: an integer that counts days since 1970, of any year. */
export const DAY_COUNT = 'DateAsDays';

const NULL_WORDS = ['', 'na', 'n/a', '#n/a', '<na>', 'null', 'none', 'nat', '\\n'];

export const isTextType = (type: string): boolean => /^(String|FixedString|Enum|UUID|IPv)/.test(baseType(type));
export const isNumberType = (type: string): boolean => /^(U?Int\d|B?Float|Decimal|Bool)/.test(baseType(type));

/** A value as text that is never null. */
export function asPlainText(value: Sql, from: string): Sql {
  if (from === 'String') return value;
  return sql`ifNull(${baseType(from) === 'String' ? value : sql`toString(${value})`}, '')`;
}

/** True for null, and for what stands for null in a type that has no better use for it: `NA`, or NaN in an integer. */
export function isBlank(value: Sql, from: string, to: ValueType): Sql {
  if (to === 'string' && isTextType(from)) return sql`${value} IS NULL`;
  if (isTextType(from)) {
    const words = isFloat(to) ? NULL_WORDS : [...NULL_WORDS, 'nan'];
    return sql`lower(trimBoth(${asPlainText(value, from)})) IN (${list(words.map(literal))})`;
  }
  return /^B?Float/.test(baseType(from)) && !isFloat(to) ? sql`ifNull(isNaN(${value}), 1)` : sql`${value} IS NULL`;
}

function fromMicros(micros: Sql, to: 'date' | 'timestamp'): Sql {
  return to === 'date' ? bind('micros', micros, dateOfMicros) : timestampOfMicros(micros);
}

function fromText(text: Sql, to: Exclude<ScalarType, 'string'>, options: ConvertOptions): Sql {
  if (to === 'bool') return parseBool(text);
  if (to !== 'date' && to !== 'timestamp') {
    return parseNumber(text, to, options.number ?? (options.decimal ? `grouped-${options.decimal}` : 'point'));
  }
  const { time, dateOrder } = options;
  if (time && isEpoch(time)) return fromMicros(parseEpoch(text, time, options), to);
  const parsed = parseCalendar(text, to, time ?? 'ymd', options);
  return time || !dateOrder ? parsed : sql`coalesce(${parsed}, ${parseCalendar(text, to, dateOrder, options)})`;
}

/** Beyond its exact range a float may be an integer that was rounded on its way there. */
function toInteger(value: Sql, base: string, to: ScalarType): Sql {
  const cast = (whole: Sql): Sql => sql`accurateCastOrNull(${whole}, ${literal(plainType(to).text)})`;
  if (base.startsWith('Decimal')) return sql`if(${value} = trunc(${value}), ${cast(sql`toInt256(${value})`)}, NULL)`;
  if (!base.includes('Float')) return cast(value);
  const exact = sql`abs(${value}) <= ${base === 'Float64' ? LARGEST_EXACT_FLOAT : 2 ** 24}`;
  return sql`if(${exact} AND ${value} = trunc(${value}), ${cast(sql`toFloat64(${value})`)}, NULL)`;
}

function fromNumber(value: Sql, base: string, to: ScalarType, options: ConvertOptions): Sql | undefined {
  if (to === 'string') return sql`toString(${base.includes('Float') ? toInteger(value, base, 'int64') : value})`;
  if (to === 'bool') return sql`multiIf(${value} = 1, true, ${value} = 0, false, NULL)`;
  if (isInteger(to)) return toInteger(value, base, to);
  if (to === 'date' || to === 'timestamp') {
    const { time } = options;
    if (!time) return undefined;
    if (isEpoch(time) && base.includes('Int')) return fromMicros(microsOfEpoch(value, time, options), to);
    return fromText(sql`ifNull(toString(${value}), '')`, to, options);
  }
  // ClickHouse's own cast of a decimal divides in floating point, and misses the nearest float.
  if (base.startsWith('Decimal')) return parseNumber(sql`ifNull(toString(${value}), '')`, to, 'plain');
  if (to === 'float64') return value;
  return sql`if(isFinite(${value}) AND isInfinite(toFloat32(${value})), NULL, toFloat32(${value}))`;
}

function fromTime(value: Sql, base: string, to: ScalarType, options: ConvertOptions): Sql | undefined {
  if (!base.startsWith('DateTime')) {
    const days = sql`toInt64(toInt32(${value}))`;
    if (to === 'date') return dateOfDays(days);
    if (to === 'string') return textOfDays(days);
    const midnight = fromLocalTime(sql`${days} * ${DAY_MICROS}`, options, sql`false`);
    return to === 'timestamp' ? timestampOfMicros(midnight) : undefined;
  }
  const micros = /^DateTime64\([789]/.test(base)
    ? roundToMicros(sql`toUnixTimestamp64Nano(${value})`, 1000, options.rounding)
    : sql`toUnixTimestamp64Micro(CAST(${value} AS ${nullableType('timestamp')}))`;
  if (to === 'date') return fromMicros(sql`${micros} + toInt64(timezoneOffset(${value})) * 1000000`, to);
  if (to !== 'timestamp') return undefined;
  return timestampOfMicros(options.wallClock ? fromLocalTime(micros, options) : micros);
}

function toScalar(value: Sql, from: string, to: ScalarType, options: ConvertOptions): Sql | undefined {
  const base = baseType(from);
  if (base === 'Nothing') return sql`NULL`;
  if (base === plainType(to).text && to !== 'date' && !options.wallClock) return value;
  if (isTextType(base))
    return to === 'string' ? sql`toString(${value})` : fromText(asPlainText(value, from), to, options);
  if (isNumberType(base)) return fromNumber(value, base, to, options);
  return base.startsWith('Date') ? fromTime(value, base, to, options) : undefined;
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
    const blank = type === 'string' ? isNullItem(item) : isBlank(item, 'String', type);
    return read && build(listItems(text), sql`if(${isNullItem(item)}, NULL, ${read})`, blank, isListText(text));
  }
  const inner = /^Array\((.*)\)$/s.exec(base)?.[1];
  if (inner === undefined) return undefined;
  const variant = from.startsWith('Variant');
  if (base === plainType(to).text && type !== 'date' && !options.wallClock) return value;
  const items = variant ? sql`variantElement(${value}, ${literal(base)})` : value;
  const converted = toScalar(item, inner, type, options);
  return converted && build(items, converted, isBlank(item, inner, type), sql`${value} IS NOT NULL`);
}

/**
 * Converts a ClickHouse value to `nullableType(to)`. It never throws: a value that does not fit exactly becomes null,
 * so the caller can find it with `isBlank`. Undefined when no value of the type `from` could fit.
 */
export function convert(value: Sql, from: string, to: ValueType, options: ConvertOptions): Sql | undefined {
  const converted = isScalar(to) ? toScalar(value, from, to, options) : toList(value, from, to, options);
  return converted && sql`CAST(${converted} AS ${nullableType(to)})`;
}
