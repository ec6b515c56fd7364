import type { Readable } from 'node:stream';
import { type ClickHouseClient, ClickHouseLogLevel, createClient } from '@clickhouse/client';
import { HindcastError } from '../../shared/errors.js';
import type { Settings } from '../engine.js';
import { ReplyTail } from './reply-tail.js';
import { badUrlError, type ServerAddress } from './server-address.js';
import { ConnectionLost, reportedError, statusError, transportError } from './server-error.js';

const MAX_CONNECTIONS = 64;
/** Room for the progress headers of a statement that runs for days. */
const MAX_HEADER_BYTES = 16 << 20;
const EXCEPTION_MARKER = '__exception__';
const PATIENCE_MS = 15_000;
/** An idle Cloud service holds every request, pings too, while it wakes. */
const CLOUD_PATIENCE_MS = 90_000;

export interface Request {
  readonly id: string;
  readonly text: string;
  readonly settings: Settings;
  /** The rows that follow an `INSERT ... FORMAT`. */
  readonly data?: Readable;
  readonly stop: AbortController;
}

export interface ConnectionOptions {
  readonly memoryLimit?: number;
  /** How long the server may take to show that it is alive. A statement itself may take any time. */
  readonly patienceMs?: number;
}

function connect({ url, username, password }: ServerAddress): ClickHouseClient {
  try {
    return createClient({
      url,
      username,
      password,
      application: 'hindcast',
      // This is an idle timeout, and a long statement may send nothing for a long time. `#watch` detects a dead server
      // instead.
      request_timeout: 0,
      max_open_connections: MAX_CONNECTIONS,
      max_response_headers_size: MAX_HEADER_BYTES,
      // An embedded statement can block the event loop past the life of an idle socket.
      keep_alive: { enabled: true, eagerly_destroy_stale_sockets: true },
      log: { level: ClickHouseLogLevel.OFF },
    });
  } catch {
    throw badUrlError('has a parameter that @clickhouse/client does not take');
  }
}

/**
 * HTTP requests to one server. The client's `exec` is used for all of them, and their ends are checked here: its
 * `command` and `insert` discard the body that may hold an error, and its `query` cannot give binary rows.
 */
export class ServerConnection {
  readonly address: ServerAddress;
  readonly #client: ClickHouseClient;
  /** A separate client for health checks, so that a check never queues behind the statements that it is checking on. */
  readonly #checker: ClickHouseClient;
  readonly #memoryLimit: number | undefined;
  readonly #patienceMs: number;
  #check: Promise<boolean> | undefined;

  constructor(address: ServerAddress, options: ConnectionOptions) {
    this.address = address;
    this.#memoryLimit = options.memoryLimit;
    this.#patienceMs =
      options.patienceMs ?? (address.url.hostname.endsWith('.clickhouse.cloud') ? CLOUD_PATIENCE_MS : PATIENCE_MS);
    this.#client = connect(address);
    this.#checker = connect(address);
  }

  /** The body of the reply. It ends without throwing only if the reply was whole and reported no error. */
  async *send({ id, text, settings, data, stop }: Request): AsyncGenerator<Buffer> {
    const watch = setInterval(() => void this.#watch(stop), this.#patienceMs);
    const tail = new ReplyTail();
    let opening: string | undefined;
    try {
      const reply = await this.#client.exec({
        query: text,
        values: data,
        query_id: id,
        clickhouse_settings: settings,
        abort_signal: stop.signal,
        ignore_error_response: true,
      });
      // The client stops listening to the signal once the headers are in.
      stop.signal.addEventListener('abort', () => reply.stream.destroy());
      const { http_status_code: status = 0, response_headers: headers } = reply;
      const failed = status !== 200 || headers['x-clickhouse-exception-code'] !== undefined;
      const tag = headers['x-clickhouse-exception-tag'];
      opening = failed ? '' : tag && `${EXCEPTION_MARKER}\r\n${tag}`;
      for await (const chunk of tail.follow(reply.stream)) {
        if (!failed) yield chunk;
      }
      const report = this.#report(tail, opening);
      if (report) throw report;
      if (failed) throw statusError(this.address, status, tail.text());
    } catch (error) {
      if (error instanceof HindcastError) throw error;
      if (stop.signal.aborted) throw stop.signal.reason;
      // After a 200, ClickHouse writes its report and then breaks the connection on purpose.
      throw this.#report(tail, opening ?? '') ?? transportError(this.address, error);
    } finally {
      clearInterval(watch);
    }
  }

  /** The error to raise when a reply's body is not in the format that was requested. */
  unexpected(body: string): HindcastError {
    return (
      reportedError(this.address, body, this.#memoryLimit) ??
      new ConnectionLost(this.address, 'its reply was cut short or garbled')
    );
  }

  async close(): Promise<void> {
    await Promise.all([this.#client.close(), this.#checker.close()]);
  }

  /**
   * Finds the error report that starts with `opening` at the end of a reply. Row data cannot imitate the opening, since
   * its tag is random.
   */
  #report(tail: ReplyTail, opening: string | undefined): HindcastError | undefined {
    if (opening === undefined) return undefined;
    const text = tail.text();
    const start = text.indexOf(opening);
    if (start < 0) return undefined;
    const report = text.slice(start);
    return opening === '' ? reportedError(this.address, report, this.#memoryLimit) : this.unexpected(report);
  }

  async #watch(stop: AbortController): Promise<void> {
    this.#check ??= this.#answers().finally(() => {
      this.#check = undefined;
    });
    if (!(await this.#check)) stop.abort(new ConnectionLost(this.address, 'it does not answer', true));
  }

  /**
   * Whether the server answers a ping in time. Even a refusal counts, since a server that is shutting down or
   * restarting closes its connections itself.
   */
  async #answers(): Promise<boolean> {
    const deadline = AbortSignal.timeout(this.#patienceMs);
    await this.#checker.ping({ select: false, abort_signal: deadline });
    return !deadline.aborted;
  }
}
