import { describe } from '../engine/describe.js';
import { isEngineError } from '../engine/engine.js';
import { alterRows } from '../engine/tables.js';
import type { Workspace } from '../engine/workspace.js';
import { HindcastError, present } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { identifier, type Sql, sql } from '../sql/sql.js';
import type { ReadOptions } from '../values/read-options.js';
import { withNullColumns } from './added-columns.js';
import { isFileFault, THROWN, unreadable } from './engine-file.js';
import { type ColumnRequest, type Input, type LoadOptions, POSITION_BITS } from './input.js';
import type { Part, RawRows } from './raw-rows.js';
import { findFormats, findMisfit, selectRows } from './values/load-rows.js';
import { MisfitError } from './values/misfit.js';
import { findPassThroughs, type PassThrough, passThroughType, wantedOf } from './values/pass-through.js';

async function headersOf(parts: readonly Part[]): Promise<RawRows['header'][]> {
  const headers: RawRows['header'][] = [];
  for (const part of parts) headers.push((part.quick ?? (await part.careful())).header);
  return headers;
}

/** The first part's names, and after them those that only later parts have. */
function namesOfAll([first, ...others]: readonly RawRows['header'][]): string[] {
  const later = others.flatMap(({ names }) => names.filter((name) => !first?.has(name)));
  return [...(first?.names ?? []), ...new Set(later)];
}

/**
 * Reads files in one of two ways. The quick read gives ClickHouse the file as it is, and infers number and time formats
 * from a sample. If anything does not fit, the careful read starts again, checks every value, and can name the line of
 * an error.
 */
class FileInput implements Input {
  readonly label: string;
  readonly columns: readonly string[];
  readonly bytes: number;
  readonly #workspace: Workspace;
  readonly #parts: readonly Part[];
  readonly #headers: readonly RawRows['header'][];
  readonly #options: ReadOptions;
  readonly #passThroughs = new Map<string, PassThrough>();
  #quick: boolean;

  constructor(
    workspace: Workspace,
    label: string,
    parts: readonly Part[],
    headers: readonly RawRows['header'][],
    options: ReadOptions,
  ) {
    this.label = label;
    this.columns = namesOfAll(headers);
    this.bytes = parts.reduce((sum, { bytes }) => sum + bytes, 0);
    this.#workspace = workspace;
    this.#parts = parts;
    this.#headers = headers;
    this.#options = options;
    this.#quick = parts.every(({ quick }) => quick);
  }

  find(name: string): string | undefined {
    return this.#headers.find((header) => header.find(name))?.find(name)?.name;
  }

  async passThroughTypes(columns: readonly string[]): Promise<Sql[]> {
    const unknown = columns.filter((name) => !this.#passThroughs.has(name));
    if (unknown.length > 0) {
      for (const name of unknown) this.#requireInAll(name);
      const local = await this.#workspace.engine.local();
      const found = await this.#read((files) => findPassThroughs(local, files, unknown, this.label, this.#options));
      for (const [name, passThrough] of found) this.#passThroughs.set(name, passThrough);
    }
    return columns.map((name) => passThroughType(this.#passThrough(name)));
  }

  async load(table: Sql, requests: readonly ColumnRequest[], options: LoadOptions = {}): Promise<void> {
    const { firstPosition = 0n, settings, through, decimalMarks } = options;
    const { engine } = this.#workspace;
    const local = await engine.local();
    await this.passThroughTypes(requests.filter(({ type }) => !type).map(({ column }) => column));
    const stride = (1n << POSITION_BITS) / BigInt(this.#parts.length);
    const asked = requests.map((one) => (one.type ? one : wantedOf(one.column, this.#passThrough(one.column))));
    let begun = false;
    await this.#read(async (files, quick) => {
      if (begun) await this.#undo(table, firstPosition);
      const judged = decimalMarks?.inDoubt ? files.map((rows) => ({ ...rows, semicolons: true })) : files;
      const wanted = await findFormats(local, judged, asked, this.#options, quick);
      if (wanted.some((one) => one.type && one.format?.number === 'grouped-comma')) decimalMarks?.foundComma();
      for (const [index, rows] of files.entries()) {
        const { label } = present(this.#parts[index], 'part');
        const select = selectRows(rows, wanted, this.#options, label, firstPosition + BigInt(index) * stride);
        begun = true;
        try {
          await engine.upload((await through?.(select, rows.settings)) ?? table, select, {
            ...settings,
            ...rows.settings,
          });
        } catch (error) {
          if (quick || !isEngineError(error, THROWN)) throw quick ? error : unreadable(label, error);
          throw (await findMisfit(local, rows, wanted, this.#options, label)) ?? error;
        }
      }
    });
  }

  #requireInAll(name: string): void {
    const has = this.#headers.map((header) => header.has(name));
    const [holder, lacker] = [this.#parts[has.indexOf(true)], this.#parts[has.indexOf(false)]];
    if (!holder || !lacker) return;
    throw new HindcastError(
      `${holder.label} has the column ${quote(name)}, and ${lacker.label} has not. Give every part the same columns.`,
    );
  }

  #passThrough(name: string): PassThrough {
    return present(this.#passThroughs.get(name), 'type');
  }

  async #read<T>(read: (files: readonly RawRows[], quick: boolean) => Promise<T>): Promise<T> {
    if (this.#quick) {
      try {
        return await read(
          this.#parts.flatMap(({ quick }) => quick ?? []),
          true,
        );
      } catch (error) {
        if (!(error instanceof MisfitError) && !isFileFault(error)) throw error;
        this.#quick = false;
      }
    }
    const files: RawRows[] = [];
    for (const part of this.#parts) files.push(await part.careful());
    return read(files, false).catch((error) => Promise.reject(unreadable(this.label, error)));
  }

  /** Deletes the rows that a quick read inserted before it failed. */
  async #undo(table: Sql, firstPosition: bigint): Promise<void> {
    const { engine } = this.#workspace;
    const { name } = present((await describe(engine, sql`SELECT * FROM ${table}`)).at(-1), 'position column');
    const own = sql`${identifier(name)} >= ${firstPosition}`;
    const inserted = await engine.query(sql`SELECT 1 FROM ${table} WHERE ${own} LIMIT 1`);
    if (inserted.length > 0) await alterRows(this.#workspace, table, sql`DELETE WHERE ${own}`);
  }
}

/** Files that together hold one table. */
export async function inputOfParts(
  workspace: Workspace,
  label: string,
  parts: readonly Part[],
  options: ReadOptions,
): Promise<Input> {
  const headers = await headersOf(parts);
  const names = namesOfAll(headers);
  const whole = parts.map((part, index) =>
    part.sparse
      ? withNullColumns(
          part,
          names.filter((name) => !headers[index]?.has(name)),
        )
      : part,
  );
  return new FileInput(workspace, label, whole, await headersOf(whole), options);
}
