import { type ErrorKind, HindcastError } from '../shared/errors.js';
import type { Sql } from '../sql/sql.js';
import type { Row, Value } from '../values/value.js';
import { withAdvice } from './error-advice.js';

/** ClickHouse settings for one statement. */
export type Settings = Readonly<Record<string, string | number>>;

/** A connection to ClickHouse, embedded or on a server. Calls may overlap. No state carries over between statements. */
export interface Engine {
  readonly kind: 'embedded' | 'server';
  execute(statement: Sql, settings?: Settings): Promise<void>;
  /** Returns all rows at once, so use it only for results that are known to be small. */
  query(select: Sql, settings?: Settings): Promise<Row[]>;
  /** Streams a result of any size, in batches. */
  stream(select: Sql, settings?: Settings): AsyncIterable<Row[]>;
  /** Inserts rows from memory. Each holds one value per name in `columns`. */
  insert(
    table: Sql,
    columns: readonly string[],
    rows: readonly (readonly Value[])[],
    settings?: Settings,
  ): Promise<void>;
  /** Inserts rows that are encoded as RowBinary, with a value for each column of the table. */
  insertRowBinary(table: Sql, rows: Buffer, settings?: Settings): Promise<void>;
  /**
   * The engine that sees this machine's files: the embedded engine itself, or a scratch one beside a server. Files are
   * always read and written there, so that they mean the same whichever engine holds the data.
   */
  local(): Promise<Engine>;
  /** Runs a query on `local()` and inserts its rows into a table of this engine. Columns match by position. */
  upload(table: Sql, localSelect: Sql, settings?: Settings): Promise<void>;
  /** Calls `use` with a query for `local()` that gives the rows of `select`, in their order. */
  download<T>(select: Sql, use: (localSelect: Sql) => Promise<T>, settings?: Settings): Promise<T>;
  /** Stops the statements under way, which then fail, as do all later ones. */
  cancel(): Promise<void>;
  /**
   * Runs a cleanup statement, even after `cancel`. It never throws, so that it cannot mask the operation's own result
   * or error.
   */
  cleanUp(statement: Sql): Promise<void>;
  close(): Promise<void>;
  /** Present if the embedded store's host can change. Returns an engine that keeps one operation on one host. */
  forOperation?(): OperationEngine;
  /** Present if another process may hold the embedded store. Has that process store the writes that it has buffered. */
  flushHost?(): Promise<void>;
}

export interface OperationEngine {
  readonly engine: Engine;
  /** Call it when the operation has ended. */
  end(): Promise<void>;
}

/** ClickHouse refused or failed a statement. */
export class EngineError extends HindcastError {
  override readonly name: string = 'EngineError';
  /** ClickHouse's name for the error, such as `UNKNOWN_TABLE`. */
  readonly code: string;
  /** ClickHouse's message, without its prefixes. */
  readonly reason: string;

  constructor(code: string, reason: string, kind: ErrorKind = 'store') {
    super(`ClickHouse: ${withAdvice(code, reason)}`, kind);
    this.code = code;
    this.reason = reason;
  }
}

export function isEngineError(error: unknown, ...codes: readonly string[]): error is EngineError {
  return error instanceof EngineError && (codes.length === 0 || codes.includes(error.code));
}

/**
 * The server's user lacks a privilege. This is not an `EngineError`, so that callers do not mistake it for a fault in
 * their SQL.
 */
export class NotPermitted extends HindcastError {
  constructor(message: string) {
    super(message, 'store');
  }
}
