import { Socket } from 'node:net';
import { HindcastError, messageOf, systemCodeOf } from '../../shared/errors.js';
import type { DatabaseAddress, TlsSettings } from './database-address.js';
import type { Cells, DatabaseColumn, Dialect, Driver, Fault } from './dialect.js';

/** A connection of `feature_store.yaml`, ready to be opened. */
export interface Database {
  /** How messages name what is being read, with the connection. */
  readonly label: string;
  readonly dialect: Dialect;
  readonly address: DatabaseAddress;
  /** The zone of times that have none. */
  readonly timezone: string;
}

const ADVICE: Readonly<Record<Fault | 'network' | 'statement', string>> = {
  login: 'Check the user, the password, the database and the sslmode in its URL.',
  rights: 'Check that the table exists, and that the user has the right to SELECT from it.',
  missing: "Check the table's name, with its schema and its letter case.",
  write: 'Hindcast reads in a read-only transaction, so the query must change nothing.',
  interrupted: 'Run the command again.',
  network: 'Check that the server is up, and that the host, the port and the sslmode in its URL are right.',
  statement: 'Correct the source, or run the command again if the fault is with the server.',
};

/** Keeps a firewall from dropping the connection during a slow query, and finds out if one has. */
const KEEP_ALIVE_MS = 15_000;

/** A failure of the driver, in words. */
class DatabaseError extends HindcastError {
  /** The driver's own error. */
  readonly original: unknown;

  constructor({ label, dialect, address }: Database, original: unknown) {
    const code = dialect.codeOf(original);
    const advice = ADVICE[code === undefined ? 'network' : (dialect.faults[code] ?? 'statement')];
    // An error of several addresses, as for "localhost", has no message.
    const reason = (messageOf(original) || systemCodeOf(original))?.replace(/\.$/, '');
    // The kind is not `unavailable`, which would stop `materialize` from going on to other tables.
    super(`cannot read ${label} (${dialect.name} at ${address.host}:${address.port}): ${reason}. ${advice}`, 'store');
    this.original = original;
  }
}

/** One read-only transaction. No call on it waits for ever on a server that has gone silent. */
export class DatabaseSession {
  readonly database: Database;
  readonly #signal: AbortSignal | undefined;
  readonly #socket = new Socket().setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS);
  readonly #driver: Driver;
  /** Rejects at the first failure, which ends the session. */
  readonly #failed: Promise<never>;
  #reject: (error: unknown) => void = () => {};
  #rows = 0;

  private constructor(database: Database, tls: TlsSettings | undefined, signal?: AbortSignal) {
    this.database = database;
    this.#signal = signal;
    this.#failed = new Promise((_, reject) => {
      this.#reject = reject;
    });
    this.#failed.catch(() => this.#socket.destroy());
    const onError = (error: unknown): void => this.#reject(new DatabaseError(database, error));
    try {
      this.#driver = database.dialect.open({ address: database.address, tls, socket: this.#socket, onError });
    } catch (error) {
      this.#socket.destroy();
      throw new HindcastError(`cannot read ${database.label}: ${messageOf(error)}`);
    }
  }

  static async open(database: Database, signal?: AbortSignal): Promise<DatabaseSession> {
    const { dialect, address } = database;
    const attempt = async (tls: TlsSettings | undefined): Promise<DatabaseSession> => {
      const session = new DatabaseSession(database, tls, signal);
      await session.#guard(session.#driver.begin(database.timezone), async () => false);
      return session;
    };
    try {
      return await attempt(address.tls);
    } catch (error) {
      const goOn = address.tls?.optional && error instanceof DatabaseError && dialect.lacksTls(error.original);
      if (goOn) return attempt(undefined);
      throw error;
    }
  }

  describe(select: string): Promise<DatabaseColumn[]> {
    return this.#guard(this.#driver.describe(select));
  }

  primaryKey(table: string): Promise<string[]> {
    return this.#guard(this.#driver.primaryKey(table));
  }

  /** Resolves only once the server has said that the result is complete. */
  read(select: string, columns: readonly DatabaseColumn[], onRow: (cells: Cells) => void): Promise<void> {
    const take = (cells: Cells): void => {
      this.#rows++;
      try {
        onRow(cells);
      } catch (error) {
        // Thrown inside the driver, it would end the process.
        this.#reject(error);
      }
    };
    return this.#guard(this.#driver.read(select, columns, take));
  }

  /** Never fails, since nothing was written. */
  async close(): Promise<void> {
    await this.#guard(this.#driver.end(), async () => false).catch(() => {});
    this.#socket.destroy();
  }

  /** Tells a slow query from a server that has stopped, by whether the server answers another connection. */
  async #serverAnswers(): Promise<boolean> {
    try {
      await (await DatabaseSession.open(this.database, this.#signal)).close();
      return true;
    } catch (error) {
      // A refusal, such as that there are too many connections, is an answer too.
      return error instanceof DatabaseError && this.database.dialect.codeOf(error.original) !== undefined;
    }
  }

  /** Waits for a call of the driver. Each time that it has been silent for the timeout, `keepWaiting` decides. */
  async #guard<T>(call: Promise<T>, keepWaiting = (): Promise<boolean> => this.#serverAnswers()): Promise<T> {
    const { timeoutSeconds } = this.database.address;
    let [rowsSeen, waiting] = [this.#rows, true];
    const timer = setTimeout(async () => {
      const alive = rowsSeen !== this.#rows || (await keepWaiting()) || rowsSeen !== this.#rows;
      rowsSeen = this.#rows;
      if (!waiting) return;
      if (alive) timer.refresh();
      else this.#reject(new DatabaseError(this.database, `the server has not answered for ${timeoutSeconds} s`));
    }, timeoutSeconds * 1000);
    const abort = (): void => this.#reject(this.#signal?.reason);
    if (this.#signal?.aborted) abort();
    this.#signal?.addEventListener('abort', abort);
    const answered = call.catch((error: unknown) => {
      this.#reject(new DatabaseError(this.database, error));
      return this.#failed;
    });
    try {
      // If both have settled, the failure wins.
      return await Promise.race([this.#failed, answered]);
    } finally {
      waiting = false;
      clearTimeout(timer);
      this.#signal?.removeEventListener('abort', abort);
    }
  }
}
