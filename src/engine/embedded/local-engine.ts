import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { literal, type Sql, sql } from '../../sql/sql.js';
import type { Row, Value } from '../../values/value.js';
import type { Engine, Settings } from '../engine.js';
import { makeScratchFolder, removeFolder } from '../staging/scratch-folder.js';
import { insertStatement } from '../wire.js';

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
    if (rows.length > 0) await this.execute(insertStatement(table, columns, rows), settings);
  }

  /** The rows go through a file, since a statement holds only text, and ClickHouse is slow to take bytes from that. */
  async insertRowBinary(table: Sql, rows: Buffer, settings?: Settings): Promise<void> {
    const folder = makeScratchFolder();
    try {
      const path = join(folder, 'rows');
      await writeFile(path, rows);
      await this.execute(sql`INSERT INTO ${table} SELECT * FROM file(${literal(path)}, 'RowBinary')`, {
        ...settings,
        use_structure_from_insertion_table_in_table_functions: 1,
      });
    } finally {
      removeFolder(folder);
    }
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
}
