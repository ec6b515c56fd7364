import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { identifier, list, literal, type Sql, sql } from '../../sql/sql.js';
import type { Row, Value } from '../../values/value.js';
import type { Engine, Settings } from '../engine.js';
import { makeScratchFolder, removeFolder } from '../staging/scratch-folder.js';
import { encodeRows, WRITE_FORMAT } from '../wire.js';

/** Ends an insert of rows from memory, so that the engine that runs it knows it to be brief. */
const INSERT_MARK = sql`\n-- These rows were in memory.`;

export const insertsFromMemory = (statement: Sql): boolean => statement.text.endsWith(INSERT_MARK.text);

/** An engine that can read and write this machine's files, so that uploads and downloads need no transfer. */
export abstract class LocalEngine implements Engine {
  readonly kind = 'embedded';

  abstract execute(statement: Sql, settings?: Settings): Promise<void>;
  abstract query(select: Sql, settings?: Settings): Promise<Row[]>;
  abstract stream(select: Sql, settings?: Settings): AsyncIterable<Row[]>;
  abstract cancel(): Promise<void>;
  abstract cleanUp(statement: Sql): Promise<void>;
  abstract close(): Promise<void>;

  async insert(
    table: Sql,
    columns: readonly string[],
    rows: readonly (readonly Value[])[],
    settings?: Settings,
  ): Promise<void> {
    if (rows.length === 0) return;
    const target = sql`${table} (${list(columns.map((name) => identifier(name)))})`;
    await this.#insertThroughFile(target, WRITE_FORMAT, encodeRows(rows), settings);
  }

  insertRowBinary(table: Sql, rows: Buffer, settings?: Settings): Promise<void> {
    return this.#insertThroughFile(table, 'RowBinary', rows, settings);
  }

  async local(): Promise<Engine> {
    return this;
  }

  upload(table: Sql, localSelect: Sql, settings?: Settings): Promise<void> {
    return this.execute(sql`INSERT INTO ${table}\n${localSelect}`, settings);
  }

  download<T>(select: Sql, use: (localSelect: Sql) => Promise<T>): Promise<T> {
    return use(select);
  }

  /**
   * Rows are never written inline after `FORMAT`. The embedded engine would go on to read the process's standard input
   * as more of them.
   */
  async #insertThroughFile(target: Sql, format: string, rows: string | Buffer, settings?: Settings): Promise<void> {
    const folder = makeScratchFolder();
    try {
      const path = join(folder, 'rows');
      await writeFile(path, rows);
      const file = sql`file(${literal(path)}, ${literal(format)})`;
      await this.execute(sql`INSERT INTO ${target} SELECT * FROM ${file}${INSERT_MARK}`, {
        ...settings,
        use_structure_from_insertion_table_in_table_functions: 1,
      });
    } finally {
      removeFolder(folder);
    }
  }
}
