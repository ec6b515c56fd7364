import { matchesWhole } from '../../sql/bind.js';
import { sql } from '../../sql/sql.js';
import { type NumberFormat, numberPattern, tidyNumber } from '../../values/parsing/parse-number.js';
import { isInteger, type ValueType } from '../../values/value-type.js';
import { MisfitError } from './misfit.js';
import { type Classifier, countOf, holdsOnly, type Survey } from './survey.js';

type Mark = 'point' | 'comma';

/**
 * `point?` and `comma?` are `1.234` and `1,234`, where the mark may be a decimal mark or a thousands separator.
 * `plain?` is a `point?` that needs no tidying.
 */
type NumberPattern = 'integer' | 'plain?' | 'point?' | 'comma?' | 'plain' | 'unmarked' | Mark;

export const AMBIGUOUS_POINT = String.raw`[+-]?[1-9]\d{0,2}[.]\d{3}`;

export const NUMBER_PATTERNS: Classifier<NumberPattern> = {
  type: 'int64',
  tests(text) {
    const tidy = tidyNumber(text);
    const point = matchesWhole(tidy, numberPattern('grouped-point'));
    const comma = matchesWhole(tidy, numberPattern('grouped-comma'));
    return [
      ['integer', matchesWhole(text, String.raw`[+-]?\d+`)],
      ['plain?', matchesWhole(text, AMBIGUOUS_POINT)],
      ['point?', matchesWhole(tidy, AMBIGUOUS_POINT)],
      ['plain', matchesWhole(text, String.raw`[+-]?\d*[.]\d+(?:e[+-]?\d+)?`)],
      ['comma?', matchesWhole(tidy, AMBIGUOUS_POINT.replace('[.]', ','))],
      ['unmarked', sql`${point} AND ${comma}`],
      ['point', point],
      ['comma', comma],
    ];
  },
};

export interface NumberColumn {
  readonly name: string;
  readonly type: ValueType;
  readonly found: Survey<NumberPattern>;
  /** The decimal mark, if the user or the file's format has specified it. */
  readonly mark?: Mark;
}

/** The decimal mark that a column's own values show. If they show both, the rarer one is taken to be the error. */
function shownMark(found: Survey<NumberPattern>): Mark | undefined {
  const [points, commas] = [countOf(found, 'plain', 'point'), countOf(found, 'comma')];
  if (points + commas === 0) return undefined;
  return points >= commas ? 'point' : 'comma';
}

/** Chooses one column's number format. `others` are the decimal marks that the file's columns show. */
function formatOf(column: NumberColumn, others: ReadonlySet<Mark>, semicolons: boolean): NumberFormat {
  const { name, type, found } = column;
  const mark = column.mark ?? shownMark(found);
  if (mark) return `grouped-${mark}`;
  const [point, comma] = [found.get('plain?') ?? found.get('point?'), found.get('comma?')];
  // A program that writes some integers as 7 would not write others as 1.000, so there the point may group digits.
  const mayGroup = semicolons || others.has('comma') || (isInteger(type) && found.has('integer'));
  const doubtful = comma ?? (mayGroup ? point : undefined);
  if (!doubtful) return 'point';
  const [shared] = others.size === 1 ? others : [];
  // A decimal comma in another column makes `1.234` read as 1234 only in semicolon-separated files.
  if (shared && (semicolons || shared === 'point' || !point)) return `grouped-${shared}`;
  if (isInteger(type) && !semicolons && !point) return 'grouped-point';
  const readings = `${doubtful.text.replace(',', '.')} or ${doubtful.text.replace(/[.,]/, '')}`;
  throw new MisfitError(
    doubtful,
    name,
    `could be ${readings}. Name the decimal mark with --decimal point or --decimal comma ("decimal:" in a source).`,
  );
}

/**
 * Chooses a format for each of a file's numeric columns. A column that does not show its decimal mark follows the
 * others. The strictest format that fits is chosen: it is the fastest, and rejects any value unlike the sample.
 */
export function numberFormats(columns: readonly NumberColumn[], semicolons: boolean): NumberFormat[] {
  const shown = new Set(columns.flatMap(({ found }) => shownMark(found) ?? []));
  return columns.map((column) => {
    const { type, found } = column;
    const format = formatOf(column, shown, semicolons);
    const pointInDoubt = format === 'grouped-comma' || (format === 'point' && (semicolons || shown.has('comma')));
    if (holdsOnly(found, 'integer')) return pointInDoubt ? 'unmarked' : 'plain';
    if (format === 'point' && pointInDoubt) return 'spaced';
    return !pointInDoubt && !isInteger(type) && holdsOnly(found, 'integer', 'plain?', 'plain') ? 'plain' : format;
  });
}
