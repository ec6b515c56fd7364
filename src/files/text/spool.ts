import { appendFileSync } from 'node:fs';
import type { Workspace } from '../../engine/workspace.js';
import { list, sql } from '../../sql/sql.js';
import { READ_SETTINGS, wholeFile } from '../engine-file.js';
import { Header } from '../input.js';
import type { Kind, RawRows } from '../raw-rows.js';

const FLUSHED_CHARACTERS = 1 << 20;
const SPECIAL = /[\\\t\n\r]/g;
const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

const escapeCharacter = (character: string): string => ESCAPES[character] ?? character;

/** A scratch TSV file of rows that are already split into cells, each with its line number, for ClickHouse to read. */
export class Spool {
  readonly #workspace: Workspace;
  readonly #path: string;
  readonly #kinds: Set<Kind>[] = [];
  #pending = '';
  #size = 0;

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    this.#path = workspace.scratchPath();
  }

  get size(): number {
    return this.#size;
  }

  /** A missing cell is null. `quotes` has a `q` at the index of each cell that was a string in JSON. */
  add(line: number, cells: readonly (string | undefined)[], kinds?: readonly (Kind | undefined)[], quotes = ''): void {
    let row = `${line}\t${quotes}`;
    for (const cell of cells) row += cell === undefined ? '\t\\N' : `\t${cell.replace(SPECIAL, escapeCharacter)}`;
    kinds?.forEach((kind, index) => {
      this.#kinds[index] ??= new Set();
      if (kind) this.#kinds[index].add(kind);
    });
    this.#pending += `${row}\n`;
    if (this.#pending.length > FLUSHED_CHARACTERS) this.#flush();
  }

  /** Ends the file. A column with no name is left out. */
  finish(
    label: string,
    names: readonly (string | undefined)[],
    { emptyIsNull = false, fromJson = false, place = (line: number) => `${label}:${line}` } = {},
  ): RawRows {
    this.#flush();
    const type = 'Nullable(String)';
    const structure = list([
      sql`line UInt64`,
      sql`quotes String`,
      ...names.map((_, index) => sql`c${index} Nullable(String)`),
    ]);
    const columns = names.flatMap((name, index) => {
      const kinds = this.#kinds[index] ?? new Set<Kind>();
      const value = sql`c${index}`;
      const json = fromJson
        ? sql`if(substring(quotes, ${index + 1}, 1) = 'q', toJSONString(${value}), ${value})`
        : undefined;
      return name === undefined ? [] : [{ name, value, type, kinds, emptyIsNull, json }];
    });
    return {
      header: new Header(label, columns),
      ...wholeFile(this.#workspace, this.#path, 'TabSeparated', structure),
      position: sql`line`,
      settings: { ...READ_SETTINGS, input_format_tsv_allow_variable_number_of_columns: 1 },
      place,
    };
  }

  #flush(): void {
    this.#workspace.signal?.throwIfAborted();
    appendFileSync(this.#path, this.#pending);
    this.#size += this.#pending.length;
    this.#pending = '';
  }
}
