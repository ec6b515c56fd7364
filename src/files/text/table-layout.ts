import { HindcastError } from '../../shared/errors.js';
import { plural } from '../../shared/wording.js';
import { checkColumnCount } from '../limits.js';
import type { TextRecord } from './split-records.js';

/** The maximum number of rows to search for a header. */
const MAX_TITLE_ROWS = 50;

/** Where the table's header is in a text file or a worksheet, and what its columns are called. */
export interface Layout {
  readonly headerLine: number;
  /** A name for each cell of a row. It is undefined for a row index, and for an unnamed empty column. */
  readonly names: readonly (string | undefined)[];
}

const filled = ({ cells }: TextRecord): number => cells.filter((cell) => cell !== '').length;

export const isEmptyRecord = ({ cells }: TextRecord): boolean => cells.every((cell) => cell === '');

const isValue = (cell: string): boolean => /^[-+.,:/\s]*\d[-+.,:/\s\dTZ]*$/.test(cell);

export function couldBeHeader({ cells }: TextRecord): boolean {
  const names = cells.filter((cell) => cell !== '');
  return !names.some(isValue) && new Set(names).size === names.length;
}

/**
 * Whether a row is a title or a note above the table: it is narrower than the table, and a likely header follows it.
 */
function isTitle(row: TextRecord, below: readonly TextRecord[]): boolean {
  const width = Math.max(0, ...below.map(filled));
  const own = filled(row);
  if (own >= width) return false;
  // One filled cell may still be a header, of two columns of which the first is an unnamed index.
  if (own === 1) return width > 2 || (row.cells[0] !== '' && below.slice(0, MAX_TITLE_ROWS).some(couldBeHeader));
  const header = below.slice(0, MAX_TITLE_ROWS).find((other) => filled(other) === width);
  if (!header || !couldBeHeader(header)) return false;
  const gapAbove = !below.some(({ line }) => line === header.line - 1) && header.line > row.line + 1;
  return own < width - 1 || gapAbove || !couldBeHeader(row) || /:$|^#/.test(row.cells[0] ?? '');
}

/** R leaves out the header's first cell when it writes row names, which it quotes. */
function hasRowNames(header: TextRecord, rows: readonly TextRecord[], delimiter: string | undefined): boolean {
  if (delimiter === undefined || !rows.some(({ cells }) => cells.at(-1) !== '')) return false;
  // With commas, require R's quotes. Otherwise the extra cell may be half of a number with a decimal comma.
  const marked = (row: TextRecord): boolean => delimiter !== ',' || (!!row.startsQuoted && !!header.startsQuoted);
  const distinct = new Set(rows.map(({ cells }) => cells[0])).size === rows.length;
  return distinct && rows.every((row) => row.cells.length === header.cells.length + 1 && marked(row));
}

/** Finds the header among the first records. `delimiter` is absent for a worksheet. */
export function findLayout(label: string, sample: readonly TextRecord[], delimiter?: string): Layout {
  const records = sample.filter((record) => !isEmptyRecord(record));
  const at = records.findIndex((row, index) => index >= MAX_TITLE_ROWS || !isTitle(row, records.slice(index + 1)));
  const header = records[at];
  if (!header) throw new HindcastError(`${label} is empty: it has not even a header.`);
  checkColumnCount(header.cells.length, `${label}:${header.line}`);
  const rows = records.slice(at + 1);
  const cells = hasRowNames(header, rows, delimiter) ? ['', ...header.cells] : header.cells;
  const width = delimiter === undefined ? Math.max(...records.slice(at).map((row) => row.cells.length)) : cells.length;
  const names = Array.from({ length: width }, (_, index) => {
    const name = cells[index] ?? '';
    if (index === 0 && /^(Unnamed: 0)?$/.test(name)) return undefined;
    if (name !== '') return name;
    return rows.some((row) => row.cells[index]) ? `column_${index + 1}` : undefined;
  });
  return { headerLine: header.line, names };
}

/** Throws if a row has a value in an unnamed column or, unless `sparse`, ends before the last named column. */
export function checkRecord(label: string, { names }: Layout, { line, cells }: TextRecord, sparse: boolean): void {
  const stray = cells.findIndex((cell, index) => index > 0 && cell !== '' && names[index] === undefined);
  const short = !sparse && cells.length <= names.findLastIndex((name) => name !== undefined);
  if (stray < 0 && !short) return;
  if (!short && (sparse || stray < names.length)) {
    throw new HindcastError(`${label}:${line} has a value in column ${stray + 1}, which has no name in the header.`);
  }
  const hint = short ? 'Is the row cut short, or is it a note?' : 'Put quotes around a value that holds the separator.';
  throw new HindcastError(
    `${label}:${line} has ${plural(cells.length, 'value')}, and the header has ${names.length}. ${hint}`,
  );
}
