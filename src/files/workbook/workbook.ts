import type { Workspace } from '../../engine/workspace.js';
import { HindcastError, messageOf, systemCodeOf } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { checkColumnCount } from '../limits.js';
import type { Kind, Part } from '../raw-rows.js';
import type { TextRecord } from '../text/split-records.js';
import { Spool } from '../text/spool.js';
import { checkRecord, findLayout, isEmptyRecord, type Layout } from '../text/table-layout.js';
import { type Merge, mergeFiller, type SheetRow } from './merged-cells.js';
import { type Archive, openArchive } from './workbook-archive.js';
import { cellReader, type SheetCell } from './workbook-cells.js';

const SAMPLE_ROWS = 200;

interface Sheet {
  readonly name: string;
  readonly file: string;
}

async function visibleSheets(archive: Archive): Promise<{ sheets: Sheet[]; from1904: boolean }> {
  const files = new Map<string | undefined, string>();
  await archive.parse('xl/_rels/workbook.xml.rels', {
    open: (_, { Id, Target = '' }) => files.set(Id, Target.startsWith('/') ? Target.slice(1) : `xl/${Target}`),
  });
  const sheets: Sheet[] = [];
  let from1904 = false;
  await archive.parse('xl/workbook.xml', {
    open(element, attributes) {
      const { name = '', state = 'visible', date1904 } = attributes;
      if (element === 'workbookPr') from1904 = date1904 === '1' || date1904 === 'true';
      const file = files.get(Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1]);
      if (element === 'sheet' && state === 'visible' && file) sheets.push({ name, file });
    },
  });
  return { sheets, from1904 };
}

/** `AB12` is in column 27, counting from 0. */
function columnOf(reference: string): number {
  return [...reference.replace(/\d+$/, '')].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}

function mergeOf(range: string): Merge {
  const [first = '', last = first] = range.split(':');
  const lineOf = (reference: string): number => Number(reference.replace(/^\D+/, ''));
  return { column: columnOf(first), top: lineOf(first), bottom: lineOf(last) };
}

/** Calls `take` with each row that is not empty. Returns the merged ranges, which the XML lists only after the rows. */
async function readSheet(
  archive: Archive,
  { file }: Sheet,
  label: string,
  read: (cell: SheetCell) => [string, Kind],
  take: (row: SheetRow) => void,
): Promise<Merge[]> {
  const merges: Merge[] = [];
  let row: SheetRow = { line: 0, cells: [], kinds: [] };
  let cell = { column: -1, type: 'n', style: 0, content: '', formula: false };
  let [inValue, inPhonetic] = [false, false];
  await archive.parse(file, {
    open(name, { r, t = 'n', s = '0', ref }) {
      if (name === 'mergeCell' && ref) merges.push(mergeOf(ref));
      if (name === 'row') {
        row = { line: r ? Number(r) : row.line + 1, cells: [], kinds: [] };
        cell.column = -1;
      }
      if (name === 'c')
        cell = { column: r ? columnOf(r) : cell.column + 1, type: t, style: Number(s), content: '', formula: false };
      cell.formula ||= name === 'f';
      inPhonetic ||= name === 'rPh';
      inValue = (name === 'v' || name === 't') && !inPhonetic;
    },
    text(text) {
      if (inValue) cell.content += text;
    },
    close(name) {
      inValue = false;
      if (name === 'rPh') inPhonetic = false;
      if (name === 'row' && !isEmptyRecord(row)) take(row);
      if (name !== 'c') return;
      if (cell.content === '' && cell.formula && cell.type !== 'str') {
        throw new HindcastError(
          `${label}:${row.line} has a formula with no saved result. Open the workbook and save it.`,
        );
      }
      if (cell.content === '') return;
      checkColumnCount(cell.column + 1, `${label}:${row.line}`);
      while (row.cells.length < cell.column) row.cells.push('');
      [row.cells[cell.column], row.kinds[cell.column]] = read(cell);
    },
  });
  return merges;
}

async function readWorkbook(workspace: Workspace, archive: Archive, label: string): Promise<Part> {
  if (!archive.has('xl/workbook.xml'))
    throw new HindcastError(`${label} is a zip archive, not an .xlsx workbook. Unpack it, or save it as one.`);
  const { sheets, from1904 } = await visibleSheets(archive);
  const read = await cellReader(archive, from1904);

  async function spoolSheet(sheet: Sheet, known: readonly Merge[]): Promise<Part | undefined> {
    const spool = new Spool(workspace);
    const fill = mergeFiller(known);
    const held: TextRecord[] = [];
    let layout: Layout | undefined;
    const release = (): Layout => {
      layout ??= findLayout(label, held);
      for (const record of held.splice(0)) {
        if (record.line <= layout.headerLine) continue;
        checkRecord(label, layout, record, true);
        spool.add(record.line, record.cells, record.kinds);
      }
      return layout;
    };
    const merges = await readSheet(archive, sheet, label, read, (row) => {
      fill(row);
      if (held.push(row) >= SAMPLE_ROWS) release();
    });
    if (!layout && held.length === 0) return undefined;
    const { names, headerLine } = release();
    const amongRows = merges.filter(({ top, bottom }) => top > headerLine && bottom > top);
    if (known.length === 0 && amongRows.length > 0) return spoolSheet(sheet, amongRows);
    const rows = spool.finish(label, names, { emptyIsNull: true });
    return { label, bytes: spool.size, careful: async () => rows };
  }

  for (const [index, sheet] of sheets.entries()) {
    const part = await spoolSheet(sheet, []);
    if (!part) continue;
    if (index < sheets.length - 1)
      workspace.reporter.warn(`${label} has several sheets. Only ${quote(sheet.name)} is read.`);
    return part;
  }
  throw new HindcastError(`${label} is empty: no visible sheet holds anything.`);
}

/** Opens the first visible sheet of an .xlsx workbook that holds anything. */
export async function openWorkbook(workspace: Workspace, path: string, label: string): Promise<Part> {
  let archive: Archive | undefined;
  try {
    archive = await openArchive(path);
    return await readWorkbook(workspace, archive, label);
  } catch (error) {
    if (error instanceof HindcastError || workspace.signal?.aborted || systemCodeOf(error)?.startsWith('E'))
      throw error;
    throw new HindcastError(`${label} is a damaged workbook: ${messageOf(error)}`);
  } finally {
    archive?.close();
  }
}
