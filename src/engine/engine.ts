import { type ErrorKind, HindcastError } from '../shared/errors.js';
import type { Sql } from '../sql/sql.js';
import type { Row, Value } from '../values/value.js';

/** ClickHouse settings for one statement. */
export type Settings = Readonly<Record<string, string | number>>;

/** A ClickHouse that statements run on. Calls may overlap. No state carries over from one statement to the next. */
export interface Engine {
  readonly kind: 'embedded' | 'server';
  execute(statement: Sql, settings?: Settings): Promise<void>;
  /** For results that are known to be small. */
  query(select: Sql, settings?: Settings): Promise<Row[]>;
  /** A result of any size, in batches. */
  stream(select: Sql, settings?: Settings): AsyncIterable<Row[]>;
  /** Inserts rows from memory. Each holds one value per name in `columns`. */
  insert(
    table: Sql,
    columns: readonly string[],
    rows: readonly (readonly Value[])[],
    settings?: Settings,
  ): Promise<void>;
  /**
   * The engine that sees this machine's files: the embedded engine itself, or a scratch one beside a server. Files are
   * always read and written there, so that they mean the same whichever engine holds the data.
   */
  local(): Promise<Engine>;
  /** Inserts into a table here the rows of a query that runs on `local()`. Columns match by position. */
  upload(table: Sql, localSelect: Sql, settings?: Settings): Promise<void>;
  /** Calls `use` with a query for `local()` that gives the rows of `select`, in their order. */
  download<T>(select: Sql, use: (localSelect: Sql) => Promise<T>, settings?: Settings): Promise<T>;
  /** Stops the statements under way, which then fail, as do all later ones. */
  cancel(): Promise<void>;
  /** Runs a statement that tidies up, even after `cancel`. It never throws, so that it cannot hide another result. */
  cleanUp(statement: Sql): Promise<void>;
  close(): Promise<void>;
}

/** ClickHouse refused or failed a statement. */
export class EngineError extends HindcastError {
  override readonly name: string = 'EngineError';
  /** ClickHouse's name for the error, such as `UNKNOWN_TABLE`. */
  readonly code: string;
  /** ClickHouse's own words, without its prefixes. */
  readonly reason: string;

  constructor(code: string, reason: string, kind: ErrorKind = 'store') {
    super(`ClickHouse: ${reason}`, kind);
    this.code = code;
    this.reason = reason;
  }
}

export function isEngineError(error: unknown, ...codes: readonly string[]): error is EngineError {
  return error instanceof EngineError && (codes.length === 0 || codes.includes(error.code));
}

/** The server's user may not do this. It is no `EngineError`, so that no caller takes it for a fault of its SQL. */
export class NotPermitted extends HindcastError {
  constructor(message: string) {
    super(message, 'store');
  }
}
