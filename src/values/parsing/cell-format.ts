import type { ReadOptions } from '../read-options.js';
import { type EpochUnit, perSecond, unitsThatFit } from './parse-epoch.js';
import { bareNumber, type NumberFormat, readInteger } from './parse-number.js';
import { readCalendar } from './parse-time.js';
import type { ValueFormat } from './source-value.js';

// A file's column is read in the one format that most of its values have. A request holds only a few values of a
// column, so a majority among them would prove nothing. Here a value gets a format only if no other is plausible, or if
// the definitions or another value of the request rule the others out.

/** Why a value that could be read in two ways is refused. `problem` follows the value in a sentence. */
export class Ambiguity {
  readonly problem: string;

  constructor(problem: string) {
    this.problem = problem;
  }
}

export interface FormatHints extends Pick<ReadOptions, 'dateOrder' | 'decimal'> {
  /** The unit of times that are sent as numbers, where the protocol fixes one. */
  readonly epochUnit?: EpochUnit;
}

/** Returns a function that lists what `shows` finds in the cells. It looks only once, and only if it is called. */
function evidence<T>(cells: () => readonly unknown[], shows: (cell: unknown) => T | undefined): () => T[] {
  let found: T[] | undefined;
  return () => {
    found ??= [...new Set(cells().flatMap((cell) => shows(cell) ?? []))];
    return found;
  };
}

const onlyOne = <T>(items: readonly T[]): T | undefined => (items.length === 1 ? items[0] : undefined);

const MARKS = ['point', 'comma'] as const;

const marksThatFit = (text: string): (typeof MARKS)[number][] =>
  MARKS.filter((mark) => bareNumber(text, `grouped-${mark}`) !== undefined);

/** Returns a function that finds the format of each text in a column of numbers. */
export function numberFormatFinder(
  cells: () => readonly unknown[],
  integers: boolean,
  { decimal }: FormatHints,
): (text: string) => NumberFormat | Ambiguity {
  const shown = evidence(cells, (cell) => (typeof cell === 'number' ? 'point' : onlyOne(marksThatFit(String(cell)))));
  return (text) => {
    if (!/[.,]/.test(text)) return 'point';
    const fitting = marksThatFit(text);
    if (fitting.length < 2) return fitting[0] === 'comma' && decimal !== 'point' ? 'grouped-comma' : 'grouped-point';
    const marks = decimal ? [decimal] : shown();
    // A program prints 1.234 with a point wherever it runs, so an ambiguous point is never a thousands separator.
    if (text.includes('.')) {
      if (!marks.includes('comma')) return 'point';
    } else if (marks.length === 1) {
      return marks[0] === 'comma' ? 'grouped-comma' : 'grouped-point';
    } else if (integers && marks.length === 0 && readInteger(text, 'grouped-comma') === undefined) {
      return 'grouped-point';
    }
    const readings = `${text.replace(',', '.')} or ${text.replace(/[.,]/, '')}`;
    return new Ambiguity(`which could be ${readings}. Send it as a number, not as text.`);
  };
}

const WRITE_IT_OUT = 'Write it like 2025-03-01T10:00:00Z.';
const FULL_YEAR = /^\D*\d+\D+\d+\D+\d{4}/;
const DATE_ORDERS = ['dmy', 'mdy'] as const;

const microsAs = (text: string, format: Parameters<typeof readCalendar>[2]): bigint | undefined =>
  readCalendar(text, 'instant', format, 'down')?.micros;

/** The order of day and month that a date shows by itself. 13/02/25 shows none, since it may be 25 February 2013. */
function orderShown(text: string): (typeof DATE_ORDERS)[number] | undefined {
  const order = onlyOne(DATE_ORDERS.filter((format) => microsAs(text, format) !== undefined));
  return order === 'dmy' && !FULL_YEAR.test(text) ? undefined : order;
}

/** The unit that a count since 1970 shows by itself. Every time from 2001 to 2033 does. */
function unitShown(text: string): EpochUnit | undefined {
  return microsAs(text, 'compact') === undefined ? onlyOne(unitsThatFit(text)) : undefined;
}

/**
 * The unit in which a file would read a count: the one that puts it more than three years from 1970. Undefined if the
 * count is also a midnight in the next finer unit, as a date of birth in early 1970 would be.
 */
function likelyUnit(text: string): EpochUnit | undefined {
  const unit = microsAs(text, 'compact') === undefined ? onlyOne(unitsThatFit(text, true)) : undefined;
  if (unit === undefined || unit === 'nanoseconds') return unit;
  const dayInFinerUnit = 86_400 * perSecond(unit) * 1000;
  return Number(text) % dayInFinerUnit === 0 ? undefined : unit;
}

/** Returns a function that finds the format of each value in a column of times. Undefined if it has none but `ymd`. */
export function timeFormatFinder(
  cells: () => readonly unknown[],
  { dateOrder, epochUnit }: FormatHints,
): (cell: string | number | bigint) => ValueFormat | Ambiguity | undefined {
  const units = evidence(cells, (cell) => unitShown(String(cell)));
  const likelyUnits = evidence(cells, (cell) => likelyUnit(String(cell)));
  const orders = evidence(cells, (cell) => orderShown(String(cell)));
  return (cell) => {
    const text = String(cell);
    const fitting = unitsThatFit(text);
    if (epochUnit && typeof cell === 'number' && fitting.includes(epochUnit)) return { time: epochUnit };
    const ownUnit = unitShown(text);
    const unit = ownUnit ?? (fitting.length > 0 ? onlyOne(units()) : undefined);
    if (unit) return { time: unit, recent: !ownUnit };
    if (microsAs(text, 'compact') !== undefined && unitsThatFit(text, true).length === 0) return { time: 'compact' };
    if (fitting.length > 0) {
      const likely = units().length === 0 ? onlyOne(likelyUnits()) : undefined;
      if (likely && unitsThatFit(text, true).includes(likely)) return { time: likely, recent: true };
      return new Ambiguity(`whose unit is unclear: it could be a time close to 1970. ${WRITE_IT_OUT}`);
    }
    const [dayFirst, monthFirst] = DATE_ORDERS.map((format) => microsAs(text, format));
    if (dayFirst === undefined && monthFirst === undefined) {
      const named = (['day-name', 'name-day'] as const).find((format) => microsAs(text, format) !== undefined);
      return named && { time: named };
    }
    const isSameInBoth = dayFirst === monthFirst && FULL_YEAR.test(text);
    const order = dateOrder ?? (isSameInBoth ? 'dmy' : orderShown(text)) ?? onlyOne(orders());
    return order ? { time: order } : new Ambiguity(`which could have the day or the month first. ${WRITE_IT_OUT}`);
  };
}
