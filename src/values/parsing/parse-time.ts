import { bind } from '../../sql/bind.js';
import { list, literal, type Sql, sql } from '../../sql/sql.js';
import {
  DAY_MICROS,
  dateOfMicros,
  fromLocalTime,
  MODIFIED_JULIAN_DAY_OF_1970,
  type TimeOptions,
  timestampOfMicros,
} from './local-time.js';
import { toRegExp } from './patterns.js';

/** Whether to parse text into a date or into a timestamp. */
export type TimeTarget = 'day' | 'instant';

/** How a column writes its dates. `iso` is the subset of `ymd` that ClickHouse parses directly, which is faster. */
export type CalendarFormat = 'iso' | 'ymd' | 'compact' | 'dmy' | 'mdy' | 'day-name' | 'name-day';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const MONTH_NAME = `(${[...MONTHS, ...MONTHS.map((month) => month.slice(0, 3)), 'sept'].join('|')})[.]?`;
const SPACE = '[\\s\u00a0\u202f]';
const WEEKDAY = `(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.]?,?${SPACE}+)?`;
const YEAR = String.raw`(\d{4}|\d\d)`;
const DAY = String.raw`(\d\d?)(?:st|nd|rd|th)?`;
const ZONE = String.raw`(?:${SPACE}*(z|utc|gmt)?${SPACE}*(?:([+-])(\d\d?)(?::?([0-5]\d))?)?)`;
const CLOCK = String.raw`(?:(?:t|:|,?${SPACE}+(?:at )?)(\d\d?)(?:[:.]([0-5]\d)(?:[:.]([0-5]\d)(?:[.,](\d+))?)?)?(?:${SPACE}*([ap])[.]?m[.]?)?${ZONE})?`;
const COMPACT_CLOCK = String.raw`(?:[t _]?([0-2]\d)(?::?([0-5]\d)(?::?([0-5]\d)(?:[.,]?(\d+))?)?)?()${ZONE})?`;
const NUMERIC = String.raw`(\d\d?)[-/.] ?(\d\d?)[-/.] ?${YEAR}${CLOCK}`;

/** Each pattern captures the year, month and day, in the given `order`, and then the nine groups of `CLOCK`. */
const FORMS: Record<Exclude<CalendarFormat, 'iso'>, { readonly pattern: string; readonly order: string }> = {
  ymd: { pattern: String.raw`(\d{4})[-/.](\d\d?)[-/.](\d\d?)${CLOCK}`, order: 'ymd' },
  compact: { pattern: String.raw`(19\d\d|20\d\d|9999)(0[1-9]|1[0-2])([0-2]\d|3[01])${COMPACT_CLOCK}`, order: 'ymd' },
  dmy: { pattern: NUMERIC, order: 'dmy' },
  mdy: { pattern: NUMERIC, order: 'mdy' },
  'day-name': { pattern: `${WEEKDAY}${DAY}[.]?[-/ ]?${MONTH_NAME},?[-/ ]?${YEAR}${CLOCK}`, order: 'dmy' },
  'name-day': { pattern: `${WEEKDAY}${MONTH_NAME}[-/ ]+${DAY}(?:, ?|[-/ ])${YEAR}${CLOCK}`, order: 'mdy' },
};

const ISO_DATE = String.raw`[12]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])`;
const ISO_CLOCK = String.raw`[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:[.]\d{1,6})?`;
const ISO_OFFSET = String.raw`Z|[+-](?:0\d|1[0-4]):[0-5]\d`;

/** 9999-12-31T23:59:59.999999Z. A "no end" time is capped here, since its offset or rounding can push it further. */
const LAST_MICROS = 253_402_300_799_999_999n;

/** The latest and the earliest time, under the names that PostgreSQL and DuckDB give them. */
const OPEN_ENDS = new Map([
  ['infinity', '9999-12-31 23:59:59.999999Z'],
  ['-infinity', '0001-01-01 00:00Z'],
]);

/** The regular expression that matches a whole value in this format. */
export function calendarPattern(format: CalendarFormat): string {
  if (format === 'iso') return `^(?:${ISO_DATE}(?:${ISO_CLOCK}(?:${ISO_OFFSET})?)?|9999-12-31(?:${ISO_CLOCK}Z?)?)$`;
  return `(?i)^${SPACE}*${FORMS[format].pattern}${SPACE}*$`;
}

/** Uses ClickHouse's lenient parser, which is fast, but only on text that the strict ISO pattern has accepted. */
function parseIso(text: Sql, to: TimeTarget, options: TimeOptions): Sql {
  const parsed = sql`parseDateTime64BestEffortOrNull(${text}, 6, 'UTC')`;
  const micros = sql`toUnixTimestamp64Micro(${parsed})`;
  const matches = sql`match(${text}, ${literal(calendarPattern('iso'))})`;
  const hasOffset = sql`match(${text}, '[Z+]|:.*-')`;
  if (to === 'day') return sql`if(${matches} AND NOT ${hasOffset}, ${dateOfMicros(micros)}, NULL)`;
  if ((options.timezone ?? 'UTC') === 'UTC') return sql`if(${matches}, ${parsed}, NULL)`;
  const local = fromLocalTime(sql`assumeNotNull(${micros})`, options, sql`length(${text}) > 10`);
  const instant = timestampOfMicros(sql`least(${local}, ${LAST_MICROS})`);
  return sql`multiIf(NOT ${matches} OR ${parsed} IS NULL, NULL, ${hasOffset}, ${parsed}, ${instant})`;
}

/** Null when the calendar has no such day. Two-digit years run from 1969 to 2068, as in POSIX. */
function daysSince1970(year: Sql, month: Sql, day: Sql): Sql {
  const fullYear = sql`if(length(${year}) = 2, concat(if(${year} < '69', '20', '19'), ${year}), ${year})`;
  const names = list(MONTHS.map((name) => literal(name.slice(0, 3))));
  const monthNumber = sql`toString(toUInt8OrZero(${month}) + indexOf([${names}], lower(left(${month}, 3))))`;
  const date = sql`concat(${fullYear}, '-', leftPad(${monthNumber}, 2, '0'), '-', leftPad(${day}, 2, '0'))`;
  return sql`(toInt64(toModifiedJulianDayOrNull(${date})) - ${MODIFIED_JULIAN_DAY_OF_1970})`;
}

function fromParts(parts: Sql, order: string, to: TimeTarget, options: TimeOptions): Sql {
  const part = (index: number): Sql => sql`${parts}[${index}]`;
  const number = (index: number): Sql => sql`toInt64OrZero(${part(index)})`;
  const dated = (letter: string): Sql => part(order.indexOf(letter) + 1);
  const [hour, minute, second, fraction, half] = [number(4), number(5), number(6), part(7), sql`lower(${part(8)})`];
  const [zone, sign, offsetHours, offsetMinutes] = [part(9), part(10), number(11), number(12)];
  const finer = options.rounding === 'up' || to === 'day' ? sql` + match(${fraction}, '^.{6}0*[1-9]')` : sql``;
  const hour24 = sql`if(${half} = '', ${hour}, ${hour} % 12 + 12 * (${half} = 'p'))`;
  const clock = sql`(((${hour24} * 60 + ${minute}) * 60 + ${second}) * 1000000 + toInt64OrZero(rightPad(${fraction}, 6, '0'))${finer})`;
  const validHour = sql`if(${half} = '', ${hour} < 24 OR ${clock} = ${DAY_MICROS}, ${hour} BETWEEN 1 AND 12)`;
  return bind('days', daysSince1970(dated('y'), dated('m'), dated('d')), (days) => {
    const valid = sql`${days} IS NOT NULL AND ${dated('y')} != '0000' AND ${validHour} AND ${offsetHours} < 24`;
    const value = bind('wall', sql`assumeNotNull(${days}) * ${DAY_MICROS} + ${clock}`, (wall) => {
      if (to === 'day') return dateOfMicros(wall);
      const offset = sql`if(${sign} = '-', -1, 1) * (${offsetHours} * 60 + ${offsetMinutes}) * 60000000`;
      const local = fromLocalTime(wall, options, sql`${part(4)} != ''`);
      const instant = sql`if(${zone} = '' AND ${sign} = '', ${local}, ${wall} - ${offset})`;
      return timestampOfMicros(sql`least(${instant}, ${LAST_MICROS})`);
    });
    return sql`if(${valid}, ${value}, NULL)`;
  });
}

function withOpenEnds(text: Sql): Sql {
  const branches = [...OPEN_ENDS].map(([name, time]) => sql`${text} = ${literal(name)}, ${literal(time)}`);
  return sql`multiIf(${list(branches)}, ${text})`;
}

/** Parses non-null text in one format. Null if it is in another format, or if no such day or time exists. */
export function parseCalendar(text: Sql, to: TimeTarget, format: CalendarFormat, options: TimeOptions): Sql {
  if (format === 'iso') return parseIso(text, to, options);
  const groups = sql`extractGroups(${format === 'ymd' ? withOpenEnds(text) : text}, ${literal(calendarPattern(format))})`;
  return bind('parts', groups, (parts) => fromParts(parts, FORMS[format].order, to, options));
}

// The same rules in JavaScript.

const REGEXPS = new Map<CalendarFormat, RegExp>();
const DAY_SECONDS = 86_400;

export interface CalendarTime {
  /** Microseconds since 1970. A time with no offset is read as UTC, and so is any time that is read as a day. */
  readonly micros: bigint;
  readonly hasOffset: boolean;
}

/** The JavaScript form of `daysSince1970`. */
function countDays(year: string, month: string, day: string): number | undefined {
  const fullYear = Number(year) + (year.length === 4 ? 0 : year < '69' ? 2000 : 1900);
  const monthIndex = (Number(month) || MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1) - 1;
  const date = new Date(0);
  const millis = date.setUTCFullYear(fullYear, monthIndex, Number(day));
  return fullYear > 0 && date.getUTCMonth() === monthIndex ? millis / 1000 / DAY_SECONDS : undefined;
}

/** The JavaScript form of `parseCalendar`, in UTC. */
export function readCalendar(
  text: string,
  to: TimeTarget,
  format: CalendarFormat,
  rounding: TimeOptions['rounding'],
): CalendarTime | undefined {
  const form = format === 'iso' ? 'ymd' : format;
  const pattern = REGEXPS.get(form) ?? toRegExp(calendarPattern(form));
  REGEXPS.set(form, pattern);
  const parts = pattern.exec((form === 'ymd' && OPEN_ENDS.get(text)) || text);
  if (!parts) return undefined;
  const dated = (letter: string): string => parts[FORMS[form].order.indexOf(letter) + 1] ?? '';
  const number = (index: number): number => Number(parts[index] ?? 0);
  const [hour, fraction, half, sign] = [number(4), parts[7] ?? '', parts[8]?.toLowerCase(), parts[10]];
  const finer = (rounding === 'up' || to === 'day') && /[1-9]/.test(fraction.slice(6));
  const micros = Number(fraction.padEnd(6, '0').slice(0, 6)) + Number(finer);
  const seconds = ((half ? (hour % 12) + (half === 'p' ? 12 : 0) : hour) * 60 + number(5)) * 60 + number(6);
  const validHour = half ? hour >= 1 && hour <= 12 : hour < 24 || (seconds === DAY_SECONDS && micros === 0);
  const days = countDays(dated('y'), dated('m'), dated('d'));
  if (days === undefined || !validHour || number(11) >= 24) return undefined;
  const offset = to === 'day' ? 0 : (sign === '-' ? -60 : 60) * (number(11) * 60 + number(12));
  const instant = BigInt(days * DAY_SECONDS + seconds - offset) * 1_000_000n + BigInt(micros);
  return { micros: instant < LAST_MICROS ? instant : LAST_MICROS, hasOffset: Boolean(parts[9] ?? sign) };
}
