import { describe } from '../engine/describe.js';
import { isEngineError, type Settings } from '../engine/engine.js';
import { alterRows } from '../engine/tables.js';
import type { Workspace } from '../engine/workspace.js';
import { present } from '../shared/errors.js';
import { identifier, list, type Sql, sql } from '../sql/sql.js';
import type { ReadOptions } from '../values/read-options.js';
import { type Batch, checkStillThere, type Member, numbered, splitBatch } from './batches.js';
import { isFileFault, THROWN, unreadable } from './engine-file.js';
import type { Part } from './raw-rows.js';
import { findMisfit, selectRows, type Wanted } from './values/load-rows.js';
import { MisfitError } from './values/misfit.js';

/** Where the rows of some files go. */
export interface Destination {
  /** Its columns are the wanted ones in order, then a UInt64 position. */
  readonly table: Sql;
  /** The position of the first file's first row. */
  readonly firstPosition: bigint;
  /** How far each file's first position is from that of the file before it. */
  readonly stride: bigint;
  readonly settings?: Settings;
}

/** A file with its place among those that are being loaded. */
export interface NumberedMember extends Member {
  readonly index: number;
}

/** Whether an error comes from what a file holds, so that the careful read may succeed, or say more. */
export const isDataFault = (error: unknown): boolean => error instanceof MisfitError || isFileFault(error);

/** Each file as the quick read sees it, or as the careful read does. */
export async function membersOf(parts: Iterable<readonly [number, Part]>, quick: boolean): Promise<NumberedMember[]> {
  const members: NumberedMember[] = [];
  for (const [index, part] of parts) {
    members.push({ index, part, rows: quick ? present(part.quick, 'quick read') : await part.careful() });
  }
  return members;
}

/** Inserts batches of files into one table. */
export class PartLoader {
  readonly #workspace: Workspace;
  readonly #destination: Destination;
  readonly #options: ReadOptions;
  /** The indexes of the files that may have rows in the table. */
  readonly #begun = new Set<number>();

  constructor(workspace: Workspace, destination: Destination, options: ReadOptions) {
    this.#workspace = workspace;
    this.#destination = destination;
    this.#options = options;
  }

  /** Fails at any invalid cell, without saying where it is. */
  async insert(batch: Batch<NumberedMember>, wanted: readonly Wanted[]): Promise<void> {
    const { table, firstPosition, stride, settings } = this.#destination;
    const rows = numbered(batch, ({ index }) => firstPosition + BigInt(index) * stride);
    const select = selectRows(rows, wanted, this.#options, labelOf(batch), 0n);
    for (const { index } of batch.members) this.#begun.add(index);
    await this.#workspace.engine.upload(table, select, { ...settings, ...rows.settings });
    checkStillThere(batch);
  }

  /** Like `insert`, for the careful read. Its error names the file and the line. */
  async insertOrExplain(batch: Batch<NumberedMember>, wanted: readonly Wanted[]): Promise<void> {
    try {
      await this.insert(batch, wanted);
    } catch (error) {
      if (!isFileFault(error)) throw error;
      // One of the pieces fails as the batch did, and its error says more.
      if (batch.members.length > 1) {
        for (const piece of splitBatch(this.#workspace, batch)) await this.insertOrExplain(piece, wanted);
      }
      const label = labelOf(batch);
      if (!isEngineError(error, THROWN)) throw unreadable(label, error);
      throw (await findMisfit(await this.#workspace.engine.local(), batch.rows, wanted, this.#options, label)) ?? error;
    }
  }

  /** Deletes the rows that these files have in the table, or by default those of every file. */
  async undo(indexes: Iterable<number> = this.#begun): Promise<void> {
    const begun = [...indexes].filter((index) => this.#begun.delete(index));
    if (begun.length === 0) return;
    const { table, firstPosition, stride } = this.#destination;
    const { engine } = this.#workspace;
    const position = identifier(present((await describe(engine, sql`SELECT * FROM ${table}`)).at(-1), 'position').name);
    const files = list(begun.map((index) => sql`${index}`));
    const own = sql`${position} >= ${firstPosition} AND intDiv(${position} - ${firstPosition}, ${stride}) IN (${files})`;
    const inserted = await engine.query(sql`SELECT 1 FROM ${table} WHERE ${own} LIMIT 1`);
    if (inserted.length > 0) await alterRows(this.#workspace, table, sql`DELETE WHERE ${own}`);
  }
}

function labelOf({ members }: Batch): string {
  return present(members[0], 'file').part.label;
}
