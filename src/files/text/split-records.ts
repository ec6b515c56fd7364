import { HindcastError } from '../../shared/errors.js';
import { checkRowLength, MAX_ROW_LENGTH } from '../limits.js';
import type { Kind } from '../raw-rows.js';
import { countLines } from './decode-text.js';

/** One row of a text file or a worksheet. A line with nothing on it has no cells. */
export interface TextRecord {
  readonly line: number;
  readonly cells: readonly string[];
  readonly startsQuoted?: boolean;
  readonly kinds?: readonly (Kind | undefined)[];
}

const isPadding = (code: number): boolean => code === 0x20 || code === 0x09;

function trimPadding(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && isPadding(text.charCodeAt(start))) start++;
  while (end > start && isPadding(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

/** The offset of the quote that closes the one at `open`, or -1. */
function closingQuote(text: string, open: number, backslashes: boolean): number {
  const mark = backslashes ? /["\\]/g : /"/g;
  for (mark.lastIndex = open + 1; mark.test(text); mark.lastIndex++) {
    const at = mark.lastIndex - 1;
    if (text[at] === '"' && (backslashes || text[at + 1] !== '"')) return at;
  }
  return -1;
}

/** Splits delimited text, given in pieces, into records. Accepts LF, CRLF and CR, and trims spaces around cells. */
export class RecordSplitter {
  readonly #label: string;
  readonly #delimiter: string;
  readonly #cellEnd: RegExp;
  readonly #special = /["\r\n]/g;
  #text = '';
  #at = 0;
  #line = 1;
  #ended = false;

  constructor(label: string, delimiter: string) {
    this.#label = label;
    this.#delimiter = delimiter;
    this.#cellEnd = new RegExp(`[\\r\\n\\u${delimiter.charCodeAt(0).toString(16).padStart(4, '0')}]`, 'g');
  }

  /** The records that this piece completes. */
  *split(piece: string, last: boolean): Generator<TextRecord> {
    this.#text = this.#text.slice(this.#at) + piece;
    this.#at = 0;
    this.#ended = last;
    while (this.#at < this.#text.length) {
      const record = this.#record();
      if (!record) break;
      yield record;
    }
    checkRowLength(this.#text.length - this.#at, `${this.#label}:${this.#line}`);
  }

  #find(pattern: RegExp, from: number): number {
    pattern.lastIndex = from;
    return pattern.test(this.#text) ? pattern.lastIndex - 1 : this.#text.length;
  }

  #record(): TextRecord | undefined {
    const [text, start, line] = [this.#text, this.#at, this.#line];
    let end = this.#find(this.#special, start);
    const quoted = text[end] === '"';
    let cells: string[] = [];
    if (quoted) {
      for (end = start - 1; cells.length === 0 || text[end] === this.#delimiter; ) {
        const cell = this.#cell(end + 1);
        if (!cell) return undefined;
        cells.push(cell.text);
        end = cell.end;
      }
    } else {
      cells = text.slice(start, end).split(this.#delimiter).map(trimPadding);
      if (cells.length === 1 && cells[0] === '') cells = [];
    }
    // The next piece may continue this line, or hold the second half of its CRLF.
    if (!this.#ended && end >= text.length - 1) return undefined;
    if (end - start > MAX_ROW_LENGTH) checkRowLength(end - start, `${this.#label}:${line}`);
    this.#at = end + (text.startsWith('\r\n', end) ? 2 : 1);
    this.#line += 1 + (quoted ? countLines(text.slice(start, end)) : 0);
    return { line, cells, startsQuoted: text[start] === '"' };
  }

  #skipPadding(from: number): number {
    let at = from;
    while (isPadding(this.#text.charCodeAt(at)) && this.#text[at] !== this.#delimiter) at++;
    return at;
  }

  /** Undefined when more text is needed. */
  #cell(start: number): { text: string; end: number } | undefined {
    const text = this.#text;
    const open = this.#skipPadding(start);
    const bareEnd = this.#find(this.#cellEnd, open);
    const bare = trimPadding(text.slice(open, bareEnd));
    if (text[open] !== '"') return { text: bare, end: bareEnd };
    // A quote inside quotes is doubled or, as Spark writes it, follows a backslash.
    for (const backslashes of [false, true]) {
      const close = closingQuote(text, open, backslashes);
      if (close < 0 && !this.#ended) return undefined;
      const end = this.#skipPadding(close + 1);
      const inner = text.slice(open + 1, close);
      if (close >= 0 && this.#find(this.#cellEnd, end) === end) {
        return { text: backslashes ? inner.replace(/\\(["\\])/g, '$1') : inner.replaceAll('""', '"'), end };
      }
      // As in `"Weird Al" Yankovic`, from a program that quotes nothing.
      if (!backslashes && close >= 0 && close < bareEnd && !inner.includes('\\')) return { text: bare, end: bareEnd };
    }
    if (!this.#ended && bareEnd === text.length) return undefined;
    const line = this.#line + countLines(text.slice(this.#at, open));
    throw new HindcastError(
      `${this.#label}:${line} has a quote that is not closed. Write a quote inside quotes as "".`,
    );
  }
}
