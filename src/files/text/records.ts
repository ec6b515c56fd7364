import type { Workspace } from '../../engine/workspace.js';
import { HindcastError } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { isMarkedAsText } from '../../values/for-caller.js';
import { exactDigits } from '../../values/json-value.js';
import { isRecord, type Row } from '../../values/value.js';
import { checkColumnCount, checkRowLength, MAX_COLUMNS, MAX_ROW_LENGTH } from '../limits.js';
import { EmptyFileError, type Kind, type Part } from '../raw-rows.js';
import { countLines, type TextFile } from './decode-text.js';
import { JsonFault, kindOf, type Members, readObject, skipSpace, UNFINISHED, unquote } from './json-text.js';
import { Spool } from './spool.js';

/** Gathers objects into a table with a column for every key that any of them has. */
class RecordTable {
  readonly #label: string;
  readonly #spool: Spool;
  readonly #indexes = new Map<string, number>();
  readonly #places: (position: number) => string;

  constructor(workspace: Workspace, label: string, places: (position: number) => string) {
    this.#label = label;
    this.#spool = new Spool(workspace);
    this.#places = places;
  }

  get hasColumns(): boolean {
    return this.#indexes.size > 0;
  }

  add(
    position: number,
    members: Members,
    offset = 0,
    kindOfMember = (_key: string, json: string) => kindOf(json),
    holdsText = false,
  ): void {
    const cells: (string | undefined)[] = [];
    const kinds: (Kind | undefined)[] = [];
    const quoted = new Set<number>();
    for (const [key, json] of members) {
      const index = this.#indexes.get(key) ?? this.#indexes.size;
      this.#indexes.set(key, index);
      if (index >= MAX_COLUMNS) checkColumnCount(index + 1, this.#places(position));
      if (index in cells) throw new HindcastError(`${this.#places(position)} has the key ${quote(key)} twice.`);
      kinds[index] = kindOfMember(key, json);
      if (json[0] === '"') quoted.add(index);
      cells[index] = json[0] === '"' ? unquote(json, offset) : json === 'null' ? undefined : json;
    }
    this.#spool.add(
      position,
      cells,
      kinds,
      holdsText ? '' : Array.from(cells, (_, index) => (quoted.has(index) ? 'q' : '-')).join(''),
    );
  }

  finish(): Part {
    const rows = this.#spool.finish(this.#label, [...this.#indexes.keys()], { place: this.#places, fromJson: true });
    return { label: this.#label, bytes: this.#spool.size, sparse: true, careful: async () => rows };
  }
}

/** What pandas writes by default: an object of columns, each an object of values by row label. */
function transposed(columns: Members): Members[] {
  const rows = new Map<string, Members>();
  for (const [name, json] of columns) {
    const values: Members = [];
    readObject(json, 0, values);
    for (const [row, value] of values) rows.set(row, [...(rows.get(row) ?? []), [name, value]]);
  }
  return [...rows.values()];
}

/** Calls `take` with each object of a file that holds objects one after another, or in one array. */
async function scanJson(file: TextFile, take: (members: Members, line: number, offset: number) => void): Promise<void> {
  let [text, line] = ['', 1];
  let array: 'unseen' | 'open' | 'none' = 'unseen';
  for await (const chunk of file.chunks()) {
    text += chunk;
    let done = 0;
    const advance = (to: number): void => {
      line += countLines(text.slice(done, to));
      done = to;
    };
    try {
      for (let at = skipSpace(text, 0); at < text.length; at = skipSpace(text, done)) {
        advance(at);
        const mark = text[at];
        if (mark === '{') {
          const members: Members = [];
          const end = readObject(text, at, members);
          if (end === UNFINISHED) break;
          if (end - at > MAX_ROW_LENGTH) checkRowLength(end - at, `${file.label}:${line}`);
          take(members, line, at);
          advance(end);
        } else if (mark === ',' || (mark === '[' && array === 'unseen') || (mark === ']' && array === 'open')) done++;
        else throw new JsonFault(at);
        if (mark === '[') array = 'open';
        else if (mark === ']' || array === 'unseen') array = 'none';
      }
    } catch (error) {
      if (!(error instanceof JsonFault)) throw error;
      advance(Math.max(done, error.offset));
      const near = text.slice(done, done + 30).split(/[\r\n]/)[0] ?? '';
      throw new HindcastError(`${file.label}:${line} is not JSON with one object for each row, at ${quote(near)}.`);
    }
    text = text.slice(done);
    checkRowLength(text.length, `${file.label}:${line}`);
  }
  if (text.trim() !== '' || array === 'open') {
    throw new HindcastError(`${file.label}:${line} ends in the middle of its JSON. Is the file cut short?`);
  }
}

/** Opens JSON Lines, a JSON array of objects, or pandas' object of columns. */
export async function openJson(workspace: Workspace, file: TextFile): Promise<Part> {
  // Maps rows to line numbers, run-length encoded. In a run, each row is on the next line (step 1) or on the same line
  // (step 0). JSON Lines is one run, and so is a one-line array.
  const runs: { row: number; line: number; step: number }[] = [];
  const lineOf = (row: number): number => {
    const run = runs.findLast((earlier) => earlier.row <= row);
    return run ? run.line + (row - run.row) * run.step : 0;
  };
  const place = (row: number): string => {
    const shared = [row - 1, row + 1].some((other) => other < rows && lineOf(other) === lineOf(row));
    return `${file.label}:${lineOf(row)}${shared ? ` (row ${row + 1})` : ''}`;
  };
  const table = new RecordTable(workspace, file.label, place);
  let rows = 0;
  const add = (members: Members, line: number, offset: number): void => {
    if (lineOf(rows) !== line) runs.push({ row: rows, line, step: lineOf(rows - 1) === line ? 0 : 1 });
    table.add(rows++, members, offset);
  };
  // If the first object's values are all objects, it is pandas' column format, unless another object follows. Hold it
  // back until that is known.
  const held: Parameters<typeof add>[] = [];
  await scanJson(file, (members, line, offset) => {
    const first = held.pop();
    if (first) add(...first);
    if (rows === 0 && members.length > 0 && members.every(([, json]) => json[0] === '{'))
      held.push([members, line, offset]);
    else add(members, line, offset);
  });
  for (const [columns, line, offset] of held) for (const row of transposed(columns)) add(row, line, offset);
  if (!table.hasColumns) throw new EmptyFileError(`${file.label} is empty: it has no rows to name its columns.`);
  return table.finish();
}

function toJson(value: unknown): string {
  if (value === null || value === undefined) return 'null';
  if (Object.is(value, -0)) return '-0.0';
  // Past 2^53 a number may be a rounded integer, and the exponent keeps it from being taken for an exact one.
  if (typeof value === 'number')
    return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Uint8Array) return `"${Buffer.from(value).toString('hex')}"`;
  if (value instanceof Date) return quote(Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toISOString());
  if (Array.isArray(value) || value instanceof Float32Array || value instanceof Float64Array) {
    return `[${Array.from(value, toJson).join(',')}]`;
  }
  if (!isRecord(value)) return JSON.stringify(value) ?? 'null';
  return exactDigits(value) ?? `{${Object.entries(value).map(([key, item]) => `${quote(key)}:${toJson(item)}`)}}`;
}

/** The kind of a value that JSON has no kind for. */
function kindOfValue(value: unknown): Kind | undefined {
  if (value instanceof Date) return 'timestamp';
  if (value instanceof Uint8Array) return 'binary';
  return Array.isArray(value) && value.some((item) => item instanceof Uint8Array) ? 'list of binary' : undefined;
}

export function openRows(workspace: Workspace, rows: readonly Row[], label: string): Part {
  const table = new RecordTable(workspace, label, (row) => `${label}:${row + 1}`);
  rows.forEach((row, index) => {
    if (!isRecord(row)) throw new HindcastError(`${label}:${index + 1} is not an object.`);
    const members = Object.entries(row).map(([key, value]): Members[number] => [key, toJson(value)]);
    table.add(index, members, 0, (key, json) => kindOfValue(row[key]) ?? kindOf(json), isMarkedAsText(row));
  });
  return table.finish();
}
