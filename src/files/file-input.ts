import type { Workspace } from '../engine/workspace.js';
import { present } from '../shared/errors.js';
import type { Sql } from '../sql/sql.js';
import type { ReadOptions } from '../values/read-options.js';
import type { ValueType } from '../values/value-type.js';
import { type ColumnRequest, type Input, type LoadOptions, optionalColumns, POSITION_BITS } from './input.js';
import { SharedReader } from './load-together.js';
import { fillMissingColumns, fillSparseParts, headersOf, namesOfAll } from './missing-columns.js';
import type { Part, RawRows } from './raw-rows.js';
import { findPassThroughs, type PassThrough, passThroughType, wantedOf } from './values/pass-through.js';

/** One file, or the files of a folder, as a table. */
class FileInput implements Input {
  readonly label: string;
  readonly columns: readonly string[];
  readonly bytes: number;
  readonly #workspace: Workspace;
  readonly #headers: readonly RawRows['header'][];
  readonly #options: ReadOptions;
  readonly #reader: SharedReader;
  readonly #passThroughs = new Map<string, PassThrough>();
  /** The parts, with null in place of each column that one lacks and that has been asked for. */
  #parts: readonly Part[];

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
    this.#reader = new SharedReader(workspace, label, options);
  }

  find(name: string): string | undefined {
    return this.#headers.find((header) => header.find(name))?.find(name)?.name;
  }

  async passThroughTypes(columns: readonly string[]): Promise<Sql[]> {
    const unknown = columns.filter((name) => !this.#passThroughs.has(name));
    if (unknown.length > 0) {
      await this.#allowMissing(unknown);
      const local = await this.#workspace.engine.local();
      const found = await this.#reader.read(this.#parts, (batches) => {
        const files = batches.map(({ rows }) => rows);
        return findPassThroughs(local, files, unknown, this.label, this.#options);
      });
      for (const [name, passThrough] of found) this.#passThroughs.set(name, passThrough);
    }
    return columns.map((name) => passThroughType(this.#passThrough(name)));
  }

  valueTypeOf(column: string): ValueType | undefined {
    return this.#passThroughs.get(column)?.type;
  }

  async load(table: Sql, requests: readonly ColumnRequest[], options: LoadOptions = {}): Promise<void> {
    const { firstPosition = 0n, settings } = options;
    // A column may be both passed through and read as a key or a time, and then every part must have it.
    for (const { column } of requests.filter((request) => request.type && !request.optional)) {
      for (const header of this.#headers) header.require(column);
    }
    await this.passThroughTypes(requests.filter(({ type }) => !type).map(({ column }) => column));
    await this.#allowMissing(optionalColumns(requests));
    const stride = (1n << POSITION_BITS) / BigInt(this.#parts.length);
    const asked = requests.map((one) => (one.type ? one : wantedOf(one.column, this.#passThrough(one.column))));
    await this.#reader.load(this.#parts, asked, { table, firstPosition, stride, settings });
  }

  async #allowMissing(columns: readonly string[]): Promise<void> {
    this.#parts = await fillMissingColumns(this.#workspace.reporter, this.#parts, columns);
  }

  #passThrough(name: string): PassThrough {
    return present(this.#passThroughs.get(name), 'type');
  }
}

/** Files that together hold one table. */
export async function inputOfParts(
  workspace: Workspace,
  label: string,
  parts: readonly Part[],
  options: ReadOptions,
): Promise<Input> {
  const whole = await fillSparseParts(parts);
  return new FileInput(workspace, label, whole, await headersOf(whole), options);
}
