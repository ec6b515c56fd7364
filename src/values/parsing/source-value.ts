import { type Sql, sql } from '../../sql/sql.js';
import type { ReadOptions } from '../read-options.js';
import type { TimeOptions } from './local-time.js';
import type { EpochOptions, EpochUnit } from './parse-epoch.js';
import type { NumberFormat } from './parse-number.js';
import type { CalendarFormat } from './parse-time.js';

export type TimeFormat = CalendarFormat | EpochUnit;

/** How a column writes its numbers or times, found by inspecting it. Without one, only unambiguous text is accepted. */
export interface ValueFormat extends Pick<EpochOptions, 'recent'> {
  readonly number?: NumberFormat;
  readonly time?: TimeFormat;
}

export interface ConvertOptions extends TimeOptions, ValueFormat, Pick<ReadOptions, 'dateOrder' | 'decimal'> {
  /** The value is a local time with no zone, which ClickHouse has read as if it were UTC. */
  readonly wallClock?: boolean;
  /** A ClickHouse String holds the bytes themselves, rather than text that spells them. */
  readonly binary?: boolean;
}

/** A value from a file or a source, before it is converted to its declared type. */
export interface SourceValue {
  readonly value: Sql;
  /** Its ClickHouse type. */
  readonly type: string;
  /** Its ClickHouse type, without wrappers such as `Nullable`. */
  readonly base: string;
  /** The family of ClickHouse types that `base` belongs to. */
  readonly kind: 'text' | 'number' | 'date' | 'datetime' | 'other';
  /** The value as text, with null as the empty string. */
  readonly text: Sql;
}

/** Strips `Nullable`, `LowCardinality` and a `Variant` of one array from the name of a ClickHouse type. */
export function baseType(type: string): string {
  const inner = /^(?:Nullable|LowCardinality)\((.*)\)$/s.exec(type) ?? /^Variant\((Array\(.*\))\)$/s.exec(type);
  return inner?.[1] === undefined ? type : baseType(inner[1]);
}

export const isTextType = (type: string): boolean => /^(String|FixedString|Enum|UUID|IPv)/.test(baseType(type));
export const isNumberType = (type: string): boolean => /^(U?Int\d|B?Float|Decimal|Bool)/.test(baseType(type));

/** A value of the ClickHouse type `from` as text, with null as the empty string. */
export function asPlainText(value: Sql, from: string): Sql {
  if (from === 'String') return value;
  return sql`ifNull(${baseType(from) === 'String' ? value : sql`toString(${value})`}, '')`;
}

function kindOf(base: string): SourceValue['kind'] {
  if (isTextType(base)) return 'text';
  if (isNumberType(base)) return 'number';
  if (base.startsWith('DateTime')) return 'datetime';
  return base.startsWith('Date') ? 'date' : 'other';
}

/** Describes a value of the ClickHouse type `from`. */
export function sourceValue(value: Sql, from: string): SourceValue {
  const base = baseType(from);
  return { value, type: from, base, kind: kindOf(base), text: asPlainText(value, from) };
}

/** The format in which to read numbers: the column's own if it is known, or else the one that the options imply. */
export function numberFormatOf({ number, decimal }: ConvertOptions): NumberFormat {
  return number ?? (decimal ? `grouped-${decimal}` : 'point');
}
