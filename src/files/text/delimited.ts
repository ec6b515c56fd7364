import type { Workspace } from '../../engine/workspace.js';
import { HindcastError } from '../../shared/errors.js';
import { allOf, list, literal, type Sql, sql } from '../../sql/sql.js';
import { READ_SETTINGS, ROW_NUMBER, wholeFile } from '../engine-file.js';
import { Header } from '../input.js';
import { MAX_ROW_LENGTH } from '../limits.js';
import { EmptyFileError, type Kind, type Part, type RawColumn, type RawRows } from '../raw-rows.js';
import { readBytes } from '../read-bytes.js';
import { countLines, type TextFile } from './decode-text.js';
import { declaredDelimiter, type Head, sampleRecords, sniffDelimiter } from './sniff-delimiter.js';
import { RecordSplitter, type TextRecord } from './split-records.js';
import { Spool } from './spool.js';
import { checkRecord, couldBeHeader, findLayout, isEmptyRecord, type Layout } from './table-layout.js';

const TAIL_BYTES = 64 << 10;
const [CR, LF] = [literal('\r'), literal('\n')];

/** A condition for rows that ClickHouse's CSV reader accepts, but the careful read would reject or read differently. */
function irregularRow(
  layout: Layout,
  delimiter: string,
  taken: readonly RawColumn[],
  asText: readonly RawColumn[],
): Sql {
  const unnamed = layout.names.flatMap((name, index) => (index > 0 && name === undefined ? [sql`c${index}`] : []));
  const padded = (cell: Sql): Sql[] => (delimiter === '\t' ? [sql`${cell} != trimBoth(${cell})`] : []);
  const last = sql`c${layout.names.length - 1}`;
  return list(
    [
      sql`(${allOf(taken.map(({ value }) => sql`empty(${value})`))})`,
      ...unnamed.map((cell) => sql`notEmpty(${cell})`),
      ...asText.flatMap(({ value }) => [sql`NOT isValidUTF8(${value})`, ...padded(value)]),
      ...asText.map(({ value }) => sql`length(${value}) > ${MAX_ROW_LENGTH}`),
      // Outside quotes, a carriage return alone ends a line.
      ...asText.map(({ value }) => sql`position(${value}, ${CR}) > 0 AND position(${value}, ${LF}) = 0`),
      // An unclosed quote swallows the rest of the file.
      sql`position(${last}, ${LF}) > 0`,
    ],
    ' OR ',
  );
}

/** Whether ClickHouse's CSV reader will read the file correctly, judging by its start and its end. */
function suitsEngine(file: TextFile, head: Head, delimiter: string, bytes: number): boolean {
  if (!file.isUtf8 || !/[,;\t|]/.test(delimiter) || /\r[^\n]/.test(head.text)) return false;
  if (delimiter === '\t' && / [\t\r\n]|[\t\n] /.test(head.text)) return false;
  // ClickHouse does not notice that a file was truncated inside a quote, so check the last line.
  const tail = readBytes(file.path, Math.max(0, bytes - TAIL_BYTES), TAIL_BYTES).toString('latin1');
  const lastLine = tail.slice(tail.lastIndexOf('\n') + 1);
  return lastLine.length < TAIL_BYTES && lastLine.split('"').length % 2 === 1;
}

function readInPlace(
  workspace: Workspace,
  file: TextFile,
  layout: Layout,
  delimiter: string,
  skipped: number,
): RawRows {
  const kinds = new Set<Kind>();
  const columns = layout.names.flatMap((name, index) =>
    name === undefined ? [] : [{ name, value: sql`c${index}`, type: 'String', kinds, emptyIsNull: true }],
  );
  return {
    header: new Header(file.label, columns),
    ...wholeFile(workspace, file.path, 'CSV', list(layout.names.map((_, index) => sql`c${index} String`))),
    position: ROW_NUMBER,
    settings: {
      ...READ_SETTINGS,
      format_csv_delimiter: delimiter,
      input_format_csv_skip_first_lines: skipped,
      input_format_csv_skip_trailing_empty_lines: 1,
      input_format_csv_allow_whitespace_or_tab_as_delimiter: Number(delimiter === '\t'),
      // When ClickHouse trims a blank cell at the end of a line, it goes on into the spaces that end the cell above, and
      // corrupts the column. So a blank cell is taken as empty without being read, and between tabs nothing is trimmed.
      input_format_csv_empty_as_default: 1,
      input_format_csv_trim_whitespaces: Number(delimiter !== '\t'),
      input_format_null_as_default: 0,
    },
    semicolons: delimiter === ';',
    place: () => file.label,
    irregular: (taken, asText) => irregularRow(layout, delimiter, taken, asText),
  };
}

async function rewrite(workspace: Workspace, file: TextFile, layout: Layout, delimiter: string): Promise<RawRows> {
  const spool = new Spool(workspace);
  const splitter = new RecordSplitter(file.label, delimiter);
  // In a file of one column, `""` is a row with an empty value.
  const isRow = (record: TextRecord): boolean =>
    record.line > layout.headerLine && (layout.names.length === 1 ? record.cells.length > 0 : !isEmptyRecord(record));
  const take = (records: Iterable<TextRecord>): void => {
    for (const record of records) {
      if (!isRow(record)) continue;
      checkRecord(file.label, layout, record, false);
      spool.add(record.line, record.cells);
    }
  };
  for await (const chunk of file.chunks()) take(splitter.split(chunk, false));
  take(splitter.split('', true));
  return { ...spool.finish(file.label, layout.names, { emptyIsNull: true }), semicolons: delimiter === ';' };
}

/** Opens a CSV file, or one with another separator. `usual` is the separator that its name suggests. */
export function openDelimited(workspace: Workspace, file: TextFile, head: Head, usual: string, bytes: number): Part {
  if (/^[^\r\n]*\0/.test(head.text)) {
    throw new HindcastError(`${file.label} is not text, Parquet, Arrow or an .xlsx workbook. Save it as one of these.`);
  }
  // pandas writes `""` for a frame with no columns.
  if (head.whole && /^\s*(""\s*)?$/.test(head.text)) {
    throw new EmptyFileError(`${file.label} is empty: it has not even a header.`);
  }
  const delimiter = sniffDelimiter(head, usual);
  const sample = sampleRecords(head, delimiter).slice(declaredDelimiter(head) === undefined ? 0 : 1);
  // The sample is empty if its first record had an error. Split again to throw that error.
  if (sample.length === 0) Array.from(new RecordSplitter(file.label, delimiter).split(head.text, head.whole));
  const layout = findLayout(file.label, sample, delimiter);
  const firstRow = sample.find(({ line }) => line > layout.headerLine);
  // ClickHouse skips records, not lines, so it would skip a row of data for each line break in a header or a title.
  const wrapped = sample.some(({ line, cells }) => line <= layout.headerLine && cells.some((cell) => /\n/.test(cell)));
  const plain = firstRow && !wrapped && layout.names.length > 1 && suitsEngine(file, head, delimiter, bytes);
  let rewritten: Promise<RawRows> | undefined;
  return {
    label: file.label,
    bytes,
    // A lone line of values is a row that lacks its header, and must not be skipped as an empty part.
    empty:
      !firstRow && head.whole && countLines(head.text.trimEnd()) < layout.headerLine && sample.every(couldBeHeader),
    quick: plain ? readInPlace(workspace, file, layout, delimiter, firstRow.line - 1) : undefined,
    careful: () => (rewritten ??= rewrite(workspace, file, layout, delimiter)),
  };
}
