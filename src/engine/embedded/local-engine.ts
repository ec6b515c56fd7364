import { type Sql, sql } from '../../sql/sql.js';
import type { Row, Value } from '../../values/value.js';
import type { Engine, Settings } from '../engine.js';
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
