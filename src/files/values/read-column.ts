import { HindcastError } from '../../shared/errors.js';
import { isTimezone, unknownTimezone } from '../../shared/timezone.js';
import { quote } from '../../shared/wording.js';
import { type Sql, sql } from '../../sql/sql.js';
import { convert, isBlank, type ValueFormat } from '../../values/parsing/convert.js';
import { asDocument } from '../../values/parsing/nested-value.js';
import { isEpoch, perSecond, SMALLEST_EPOCH } from '../../values/parsing/parse-epoch.js';
import { SHORTENED_INTEGER } from '../../values/parsing/parse-number.js';
import type { ReadOptions } from '../../values/read-options.js';
import { baseType, nullableType } from '../../values/sql-types.js';
import {
  descriptorOf,
  isBinary,
  isDocument,
  isFloat,
  isNumeric,
  isScalar,
  isText,
  isVariableLength,
  isWideInteger,
  itemType,
  type ValueType,
} from '../../values/value-type.js';
import type { TypedRequest } from '../input.js';
import type { RawColumn } from '../raw-rows.js';
import { TIME_EXAMPLES } from './time-format.js';

/** One requested column of a file or a query, as SQL. */
export interface ColumnReading {
  readonly column: RawColumn;
  /** Null where the cell is empty or does not fit. */
  readonly value: Sql;
  /** True where the cell is empty. */
  readonly blank: Sql;
  /** True if the conversion cannot fail. */
  readonly infallible: boolean;
}

/** Why a column cannot be read as a type, where its ClickHouse type does not show that. */
function refusalOf({ timeOfDay, kinds, notJson }: RawColumn, type: ValueType): string | undefined {
  if (isDocument(type) && notJson) return notJson;
  if (timeOfDay && !isText(itemType(type))) return 'holds times with no date.';
  const holdsBinary = kinds?.has('binary') || kinds?.has('list of binary');
  return holdsBinary && !isBinary(itemType(type))
    ? `holds binary data, which is not ${type}. Declare it as bytes.`
    : undefined;
}

export function readColumn(
  column: RawColumn,
  { type, key, rounding = 'up' }: TypedRequest,
  options: ReadOptions & ValueFormat,
  label: string,
): ColumnReading {
  const refusal = refusalOf(column, type);
  if (refusal) throw new HindcastError(`${label}: the column ${quote(column.name)} ${refusal}`);
  let { value: cell, type: from } = isDocument(type) ? asDocument(column) : column;
  if (rounding === 'up') cell = column.roundedUp ?? cell;
  if (isVariableLength(type) && baseType(from) === 'String' && (key || column.emptyIsNull)) {
    [cell, from] = [sql`nullIf(${cell}, '')`, 'Nullable(String)'];
  }
  const value = convert(cell, from, type, { ...options, rounding, wallClock: column.wallClock, binary: column.binary });
  if (!value) {
    throw new HindcastError(
      `${label}: the column ${quote(column.name)} is ${baseType(from)}, which cannot be read as ${type}. Change the one or the other.`,
    );
  }
  if (column.malformed) {
    const blank = sql`(${isBlank(cell, from, type)} AND NOT ${column.malformed})`;
    return { column, value: sql`if(${column.malformed}, NULL, ${value})`, blank, infallible: false };
  }
  const infallible = value.text === sql`CAST(${cell} AS ${nullableType(type)})`.text;
  return { column, value, blank: isBlank(cell, from, type), infallible };
}

/** Says why a cell that is not empty could not be read. */
export function describeMisfit(text: string, type: ValueType, { number, time }: ValueFormat): string {
  const fault = `is not a valid ${type}`;
  const rounded = new RegExp(`^${SHORTENED_INTEGER.replace('(?-i:E)', 'E')}$`).test(text.trim());
  if (!isFloat(type) && rounded) {
    return `${fault}: a spreadsheet has cut it to six digits or fewer. Format the column as text, and export it again from its source.`;
  }
  const size = Math.abs(Number(text));
  if (isWideInteger(type) && size > Number.MAX_SAFE_INTEGER && size < 2 ** 63) {
    return `${fault}: it was saved as a float, which may have rounded it. Save the column as integers or text.`;
  }
  const validValues = isScalar(type) && descriptorOf(type).validValues;
  const range = validValues ? ` (${validValues})` : '';
  if (time && isEpoch(time) && size < SMALLEST_EPOCH * perSecond(time)) {
    return `${fault}: as ${time} since 1970, like the rest of its column, it is within three years of 1970. If that is meant, write the column as dates, such as 1972-03-01.`;
  }
  if (time) return `${fault}${range}. The column is read in one format, that of ${TIME_EXAMPLES[time]}.`;
  const { variableLength, validValues: validItems } = descriptorOf(itemType(type));
  if (!isScalar(type))
    return `${fault}: a list in brackets, whose items all fit${variableLength ? ` (${validItems})` : ''}.`;
  const marked = isNumeric(type) && number && /^[-+\d]*[.,][-+\d.,e]*$/i.test(text);
  return `${fault}${range}.${marked ? ` The column is read with a decimal ${number === 'grouped-comma' ? 'comma' : 'point'}.` : ''}`;
}

export function checkTimezone({ timezone }: ReadOptions): void {
  if (timezone === undefined || isTimezone(timezone)) return;
  throw new HindcastError(unknownTimezone(timezone));
}
