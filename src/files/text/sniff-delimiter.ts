import { HindcastError } from '../../shared/errors.js';
import { RecordSplitter, type TextRecord } from './split-records.js';

const DELIMITERS = [',', '\t', ';', '|'];
const SAMPLE_RECORDS = 200;

/** The start of a file's text. */
export interface Head {
  readonly text: string;
  readonly whole: boolean;
}

/** Excel's `sep=;` on the first line. */
export function declaredDelimiter({ text }: Head): string | undefined {
  return /^"?sep=([^"\r\n])"?[,;\t]*[\r\n]/i.exec(text)?.[1];
}

/** The first records. An error just ends the sample, since the careful read will report it. */
export function sampleRecords({ text, whole }: Head, delimiter: string): TextRecord[] {
  const records: TextRecord[] = [];
  try {
    for (const record of new RecordSplitter('', delimiter).split(text, whole)) {
      if (record.cells.length > 0 && records.push(record) >= SAMPLE_RECORDS) break;
    }
  } catch (error) {
    if (!(error instanceof HindcastError)) throw error;
  }
  return records;
}

/**
 * Scores how well a delimiter splits the sample: mainly the share of rows with the most common number of cells. The
 * number of cells breaks ties.
 */
function score(records: readonly TextRecord[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of records) if (cells.length > 1) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 1, rows = 0] = [...counts].toSorted((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  const firstSplit = records.findIndex(({ cells }) => cells.length > 1);
  // Lines that do not split may be titles above the table. Within the table they are errors, and must be few.
  const table = records.slice(Math.max(0, firstSplit));
  const split = table.filter(({ cells }) => cells.length > 1).length;
  if (split * 2 <= table.length || (firstSplit > 0 && split === 1)) return 0;
  const header = table[0]?.cells.length ?? 0;
  // A decimal comma or a list also splits every data row, so prefer a delimiter that gives a row of names too.
  const named = table.some(({ cells }) => cells.length > 1 && !cells.some((cell) => /^-?[\d.]+$/.test(cell)));
  const regular = (split + rows - (table.length - split) + (header === width ? 0.5 : 0)) / (records.length + 0.25);
  return (named ? 10 : 0) + regular + width / 1e9;
}

/** The separator that makes the most regular table. `usual` is the one that the file's name suggests. */
export function sniffDelimiter(head: Head, usual: string): string {
  const declared = declaredDelimiter(head);
  if (declared !== undefined) return declared;
  // R's write.table separates quoted names with spaces.
  if (/^"[^"\r\n]*"(?: "[^"\r\n]*")+[\r\n]/.test(head.text)) return ' ';
  let best = { delimiter: usual, score: 0 };
  for (const delimiter of new Set([usual, ...DELIMITERS])) {
    const scored = head.text.includes(delimiter) ? score(sampleRecords(head, delimiter)) : 0;
    if (scored > best.score) best = { delimiter, score: scored };
  }
  return best.delimiter;
}
