import { quote } from '../../shared/wording.js';
import { matchesWhole } from '../../sql/bind.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import type { TimeFormat, ValueFormat } from '../../values/parsing/convert.js';
import {
  EPOCH_PATTERN,
  EPOCH_UNITS,
  type EpochUnit,
  isEpoch,
  isWithinEpoch,
  perSecond,
  SMALLEST_EPOCH,
} from '../../values/parsing/parse-epoch.js';
import { trimmed } from '../../values/parsing/parse-number.js';
import { type CalendarFormat, calendarPattern } from '../../values/parsing/parse-time.js';
import type { ReadOptions } from '../../values/read-options.js';
import { MisfitError } from './misfit.js';
import { type Classifier, countOf, holdsOnly, type Survey } from './survey.js';

/** `dmy` and `mdy` are valid in only that order, `either` is valid in both, and `same` gives one date in both. */
type TimePattern = CalendarFormat | EpochUnit | `early ${EpochUnit}` | 'either' | 'same' | 'small';

/** Twenty years, in seconds. An `early` time is this close to 1970. */
const EARLY_EPOCH = 631_152_000;

const ORDER_HINT = 'Say which with --date-order dmy or --date-order mdy ("date_order:" in a source).';

export const TIME_PATTERNS: Classifier<TimePattern> = {
  type: 'timestamp',
  tests(text) {
    const is = (format: CalendarFormat): Sql => sql`match(${text}, ${literal(calendarPattern(format))})`;
    const first = sql`toUInt8OrZero(extract(${text}, '[0-9]+'))`;
    const second = sql`toUInt8OrZero(extract(${text}, '[0-9]+[^0-9]+([0-9]+)'))`;
    // 13/02/25 may also be 25 February 2013.
    const fullYear = sql`match(${text}, '^[^0-9]*[0-9]+[^0-9]+[0-9]+[^0-9]+[0-9]{4}')`;
    const isNumber = matchesWhole(trimmed(text), EPOCH_PATTERN);
    const number = sql`toFloat64OrZero(replaceOne(${trimmed(text)}, ',', '.'))`;
    return [
      ['iso', is('iso')],
      ['ymd', sql`${is('ymd')} OR ${text} IN ('infinity', '-infinity')`],
      ['compact', is('compact')],
      ['small', sql`${isNumber} AND abs(${number}) < ${SMALLEST_EPOCH}`],
      ...EPOCH_UNITS.flatMap((unit) => {
        const fits = sql`${isNumber} AND ${isWithinEpoch(number, unit)}`;
        const early = sql`${fits} AND abs(${number}) / ${perSecond(unit)} < ${EARLY_EPOCH}`;
        return [[`early ${unit}`, early] as const, [unit, fits] as const];
      }),
      ['mdy', sql`${is('dmy')} AND ${first} <= 12 AND ${second} > 12`],
      ['dmy', sql`${is('dmy')} AND ${first} > 12 AND ${second} <= 12 AND ${fullYear}`],
      ['same', sql`${is('dmy')} AND ${first} = ${second} AND ${fullYear}`],
      ['either', is('dmy')],
      ['day-name', is('day-name')],
      ['name-day', is('name-day')],
    ];
  },
};

/** The order of day and month is never guessed: only a day above 12, or the user, decides it. */
function dateOrder(name: string, found: Survey<TimePattern>, sample: boolean): 'dmy' | 'mdy' {
  const [dayFirst, monthFirst] = [found.get('dmy'), found.get('mdy')];
  if (dayFirst && monthFirst) {
    const other = `${quote(monthFirst.text)} at ${monthFirst.place}`;
    throw new MisfitError(dayFirst, name, `has the day first, but ${other} has the month first. Use one date order.`);
  }
  if (dayFirst || monthFirst) return dayFirst ? 'dmy' : 'mdy';
  const doubtful = found.get('either') ?? (sample ? found.get('same') : undefined);
  if (doubtful) throw new MisfitError(doubtful, name, `could have the day or the month first. ${ORDER_HINT}`);
  return 'dmy';
}

/** Chooses the format of a column of times: the one that most of its values have. */
export function timeFormat(
  name: string,
  found: Survey<TimePattern>,
  options: ReadOptions,
  sample: boolean,
): ValueFormat & { readonly time: TimeFormat } {
  const counts: (readonly [TimeFormat, number])[] = [
    ['ymd', countOf(found, 'iso', 'ymd')],
    ['dmy', countOf(found, 'dmy', 'mdy', 'either', 'same')],
    ...(['compact', 'day-name', 'name-day'] as const).map((pattern) => [pattern, countOf(found, pattern)] as const),
    ...EPOCH_UNITS.map((unit) => [unit, countOf(found, unit, `early ${unit}`)] as const),
  ];
  const [format, count] = counts.reduce((best, next) => (next[1] > best[1] ? next : best));
  const small = found.get('small');
  if (count === 0 && small) {
    const hint = "If it is a spreadsheet's serial number, format the column as dates and save it again.";
    throw new MisfitError(small, name, `is too small to be a time since 1970. ${hint}`);
  }
  if (format === 'dmy') return { time: options.dateOrder ?? dateOrder(name, found, sample) };
  if (isEpoch(format)) return { time: format, recent: !found.has(`early ${format}`) };
  return { time: holdsOnly(found, 'iso') ? 'iso' : format };
}

/** For messages. */
export const TIME_EXAMPLES: Record<TimeFormat, string> = {
  iso: '2025-03-31 14:30:00',
  ymd: '2025-03-31 14:30:00',
  compact: '20250331',
  dmy: '31/03/2025 14:30',
  mdy: '03/31/2025 14:30',
  'day-name': '31 Mar 2025 14:30',
  'name-day': 'Mar 31, 2025 14:30',
  seconds: '1743431400 (seconds since 1970)',
  milliseconds: '1743431400000 (milliseconds since 1970)',
  microseconds: '1743431400000000 (microseconds since 1970)',
  nanoseconds: '1743431400000000000 (nanoseconds since 1970)',
};
