import { matchesWhole } from '../../sql/bind.js';
import { sql } from '../../sql/sql.js';
import { type NumberFormat, numberPattern, tidyNumber } from '../../values/parsing/parse-number.js';
import { isInteger, type ValueType } from '../../values/value-type.js';
import { MisfitError } from './misfit.js';
import { countOf, holdsOnly, type Looks, type Survey } from './survey.js';

type Mark = 'point' | 'comma';

/** `point?` and `comma?` are `1.234` and `1,234`, whose mark may as well group digits. `plain?` is a tidy `point?`. */
type NumberLook = 'integer' | 'plain?' | 'point?' | 'comma?' | 'plain' | 'unmarked' | Mark;

export const AMBIGUOUS_POINT = String.raw`[+-]?[1-9]\d{0,2}[.]\d{3}`;

export const NUMBER_LOOKS: Looks<NumberLook> = {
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
  readonly found: Survey<NumberLook>;
  /** The mark that the user or the file's format has settled. */
  readonly mark?: Mark;
}

/** The mark that a column's own values show. When they show both, the rarer one is the fault. */
function shownMark(found: Survey<NumberLook>): Mark | undefined {
  const [points, commas] = [countOf(found, 'plain', 'point'), countOf(found, 'comma')];
  if (points + commas === 0) return undefined;
  return points >= commas ? 'point' : 'comma';
}

/** `others` are the marks that the file's columns show. */
function formatOf(column: NumberColumn, others: ReadonlySet<Mark>, semicolons: boolean): NumberFormat {
  const { name, type, found } = column;
  const mark = column.mark ?? shownMark(found);
  if (mark) return `grouped-${mark}`;
  const [point, comma] = [found.get('plain?') ?? found.get('point?'), found.get('comma?')];
  // A program that saves integers as 1.000 does not save some as 7.
  const mayGroup = semicolons || others.has('comma') || (isInteger(type) && found.has('integer'));
  const doubtful = comma ?? (mayGroup ? point : undefined);
  if (!doubtful) return 'point';
  const [shared] = others.size === 1 ? others : [];
  // Outside a file of semicolons, one stray 1,5 is too little to make a thousand of 1.234.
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
 * One format for each of a file's columns of numbers. A column that does not show its decimal mark follows the others.
 * The narrowest format is chosen: it is the quickest, and refuses a value that a sample could not foresee.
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
