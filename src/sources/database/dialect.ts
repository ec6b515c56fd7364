import type { Socket } from 'node:net';
import type { ValueType } from '../../values/value-type.js';
import type { DatabaseAddress, TlsSettings } from './database-address.js';

/** A column of a table or a query in a database. */
export interface DatabaseColumn {
  readonly name: string;
  /** The value type that suits it best. Like a column of a file, it can be declared as any type that its values fit. */
  readonly type: ValueType;
  /** An expression that gives its exact value in a form that Hindcast parses, whatever the server's settings are. */
  readonly expression: string;
}

/** The cells of a row as text. Binary data is hexadecimal, and a null is undefined. */
export type Cells = readonly (string | undefined)[];

/** One connection of a driver. Its methods reject with the driver's own errors. */
export interface Driver {
  /**
   * Logs in, and starts a read-only transaction in the zone in which Hindcast will read times that have none. In any
   * other zone, a query that turns an instant into such a time would move it.
   */
  begin(timezone: string): Promise<void>;
  /** The columns of a statement's result. The statement should give no rows. */
  describe(select: string): Promise<DatabaseColumn[]>;
  /** The columns of a table's primary key, in order. `table` is quoted already. */
  primaryKey(table: string): Promise<string[]>;
  /** Passes each row on as it arrives, and keeps none. */
  read(select: string, columns: readonly DatabaseColumn[], onRow: (cells: Cells) => void): Promise<void>;
  /** Says goodbye to the server. */
  end(): Promise<void>;
}

/** What a driver needs to connect. The caller owns the socket, so that it can watch it and cut it. */
export interface Link {
  readonly address: DatabaseAddress;
  readonly tls: TlsSettings | undefined;
  /** It is not connected yet. */
  readonly socket: Socket;
  /** Called if the connection fails, whether or not a statement is running. */
  readonly onError: (error: unknown) => void;
}

/** All that differs between Postgres and MySQL. */
export interface Dialect {
  readonly name: string;
  /** The schemes of its URLs, with the usual one first. */
  readonly schemes: readonly string[];
  readonly defaultPort: number;
  /** Matches one string, quoted name or comment. A comment is group 1. */
  readonly quotedText: RegExp;
  quoteName(name: string): string;
  open(link: Link): Driver;
  /** The code of an error that the server itself sent. Undefined for any other, such as one of the network. */
  codeOf(error: unknown): string | undefined;
  /** What went wrong, by the codes that mean it. */
  readonly faults: Readonly<Record<string, Fault>>;
  /** Whether the error says that the server does not offer TLS. */
  lacksTls(error: unknown): boolean;
}

export type Fault = 'login' | 'rights' | 'missing' | 'write' | 'interrupted';

/** A statement fails if it waits this long for a lock, such as that of a migration. */
export const LOCK_WAIT_SECONDS = 30;
