import { Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { identifier, list, literal, Sql, sql } from '../../sql/sql.js';
import type { Row, Value } from '../../values/value.js';
import { describe } from '../describe.js';
import { EmbeddedEngine } from '../embedded/embedded-engine.js';
import { holdAnyFolder } from '../embedded/embedded-folder.js';
import type { Engine, Settings } from '../engine.js';
import { cancelledError, closedError } from '../engine-error.js';
import { OWN_MARK } from '../process-mark.js';
import { encodeRowBinary, needsBinary, rowBinaryHeader } from '../row-binary.js';
import { BASE_SETTINGS, CLUSTER_SETTINGS, memorySettings, SERVER_SETTINGS } from '../settings.js';
import { insertStatement, READ_FORMAT, RowDecoder } from '../wire.js';
import { mayBeMoved, withTimesAsText } from './far-times.js';
import type { ServerAddress } from './server-address.js';
import { type ConnectionOptions, ServerConnection } from './server-connection.js';
import { ConnectionLost, unreachableError } from './server-error.js';
import { checkCluster, type Profile, readProfile, type ServerFacts, settingsToSend } from './server-profile.js';
import { receiveRows, sendRows, TRANSFER_FORMAT } from './transfer.js';

const KILL_WAIT_MS = 5_000;

export interface ServerOptions extends ConnectionOptions {
  readonly cluster?: string;
  readonly signal?: AbortSignal;
}

let requests = 0;

/** A query id starts with this process's mark, so that statements left running by a killed process can be found. */
const nextQueryId = (): string => `${OWN_MARK}_${requests++}`;

async function readText(body: AsyncIterable<Buffer>): Promise<string> {
  const chunks: Buffer[] = [];
  for await (const chunk of body) chunks.push(chunk);
  return Buffer.concat(chunks).toString();
}

/** A ClickHouse server or ClickHouse Cloud, over HTTP. It keeps no session, so it outlives a restart of the server. */
export class ServerEngine implements Engine {
  readonly kind = 'server';
  readonly #connection: ServerConnection;
  readonly #profile: Profile;
  readonly #hasExactText: boolean;
  readonly #settings: Settings;
  readonly #memoryLimit: number | undefined;
  readonly #running = new Map<string, AbortController>();
  #local: Promise<Engine> | undefined;
  #refusal: Error | undefined;

  private constructor(
    connection: ServerConnection,
    { profile, hasExactText }: ServerFacts,
    { cluster, memoryLimit }: ServerOptions,
  ) {
    this.#connection = connection;
    this.#profile = profile;
    this.#hasExactText = hasExactText;
    this.#memoryLimit = memoryLimit;
    this.#settings = settingsToSend(profile, {
      ...BASE_SETTINGS,
      ...SERVER_SETTINGS,
      ...(cluster === undefined ? {} : CLUSTER_SETTINGS),
      ...memorySettings(memoryLimit),
    });
  }

  /** Logs in, and checks that the server is one that Hindcast can use. */
  static async connect(address: ServerAddress, options: ServerOptions = {}): Promise<ServerEngine> {
    const connection = new ServerConnection(address, options);
    const stop = new AbortController();
    const giveUp = (): void => stop.abort(cancelledError());
    options.signal?.addEventListener('abort', giveUp);
    try {
      const ask = (text: string): Promise<string> =>
        readText(connection.send({ id: nextQueryId(), text, settings: {}, stop }));
      const facts = await readProfile(address, ask);
      const engine = new ServerEngine(connection, facts, options);
      if (options.cluster !== undefined) await checkCluster(engine, facts.profile, options.cluster);
      return engine;
    } catch (error) {
      await connection.close();
      throw error instanceof ConnectionLost ? unreachableError(address, error.how) : error;
    } finally {
      options.signal?.removeEventListener('abort', giveUp);
    }
  }

  execute(statement: Sql, settings?: Settings): Promise<void> {
    return this.#write(statement, settings);
  }

  async query(select: Sql, settings?: Settings): Promise<Row[]> {
    const rows = await this.#readAll(select, settings);
    // Far times are rare, so a small query runs as it is first, which saves asking for its columns.
    if (this.#hasExactText || !rows.some((row) => Object.values(row).some(mayBeMoved))) return rows;
    return this.#readAll(withTimesAsText(select, await describe(this, select, settings)), settings);
  }

  async *stream(select: Sql, settings?: Settings): AsyncIterable<Row[]> {
    const exact = this.#hasExactText ? select : withTimesAsText(select, await describe(this, select, settings));
    yield* this.#read(exact, settings);
  }

  #readAll(select: Sql, settings?: Settings): Promise<Row[]> {
    const read = async (): Promise<Row[]> => {
      const batches: Row[][] = [];
      for await (const batch of this.#read(select, settings)) batches.push(batch);
      return batches.flat();
    };
    // The server may close an idle connection just as it is used again. Only a read is safe to send twice.
    return read().catch((error: unknown) => {
      if (error instanceof ConnectionLost && !error.silent) return read();
      throw error;
    });
  }

  async *#read(select: Sql, settings?: Settings): AsyncIterable<Row[]> {
    const text = new StringDecoder();
    const decoder = new RowDecoder();
    let unread = '';
    let garbled = false;
    for await (const chunk of this.#send(select, READ_FORMAT, settings)) {
      const piece = text.write(chunk);
      const end: number = garbled ? 0 : piece.lastIndexOf('\n') + 1;
      const rows = end === 0 ? [] : decoder.decodeIfRows(unread + piece.slice(0, end));
      // Anything other than rows is the start of an error. Read to the end of the reply, which holds the error's
      // message.
      garbled ||= rows === undefined;
      unread = end === 0 || garbled ? unread + piece : piece.slice(end);
      if (rows?.length) yield rows;
    }
    if (unread !== '') throw this.#connection.unexpected(unread);
  }

  async insert(
    table: Sql,
    columns: readonly string[],
    rows: readonly (readonly Value[])[],
    settings?: Settings,
  ): Promise<void> {
    if (rows.length === 0) return;
    const names = list(columns.map((name) => identifier(name)));
    const typed = this.#hasExactText ? [] : await describe(this, sql`SELECT ${names} FROM ${table}`);
    if (!needsBinary(typed)) return this.#write(insertStatement(table, columns, rows), settings);
    const data = Readable.from([rowBinaryHeader(typed), encodeRowBinary(typed, rows)], { objectMode: false });
    await this.#write(sql`INSERT INTO ${table} (${names}) FORMAT RowBinaryWithNamesAndTypes`, settings, data);
  }

  insertRowBinary(table: Sql, rows: Buffer, settings?: Settings): Promise<void> {
    const data = Readable.from([rows], { objectMode: false });
    return this.#write(sql`INSERT INTO ${table} FORMAT RowBinary`, settings, data);
  }

  async local(): Promise<Engine> {
    if (this.#refusal) throw this.#refusal;
    this.#local ??= holdAnyFolder().then(
      (folder) => new EmbeddedEngine(folder, this.#memoryLimit),
      (error: unknown) => {
        this.#local = undefined;
        throw error;
      },
    );
    return this.#local;
  }

  async upload(table: Sql, localSelect: Sql, settings?: Settings): Promise<void> {
    const [columns, local] = await Promise.all([describe(this, sql`SELECT * FROM ${table}`), this.local()]);
    const insert = sql`INSERT INTO ${table} FORMAT ${new Sql(TRANSFER_FORMAT)}`;
    await sendRows(local, localSelect, columns, settings, (rows) => this.#write(insert, settings, rows));
  }

  async download<T>(select: Sql, use: (localSelect: Sql) => Promise<T>, settings?: Settings): Promise<T> {
    const columns = await describe(this, select, settings);
    return receiveRows(this.#send(select, TRANSFER_FORMAT, settings), columns, use);
  }

  async cancel(): Promise<void> {
    this.#refusal ??= cancelledError();
    const local = this.#local?.then((engine) => engine.cancel());
    const running = [...this.#running];
    for (const [, stop] of running) stop.abort(this.#refusal);
    await Promise.allSettled([local, ...running.map(([id]) => this.#kill(id))]);
  }

  async cleanUp(statement: Sql): Promise<void> {
    await this.#attempt(statement, new AbortController());
  }

  async close(): Promise<void> {
    this.#refusal = closedError();
    await this.cancel();
    await this.#connection.close();
    await (await this.#local?.catch(() => undefined))?.close();
  }

  async *#send(statement: Sql, format: string, given: Settings = {}, data?: Readable): AsyncGenerator<Buffer> {
    if (this.#refusal) throw this.#refusal;
    const id = nextQueryId();
    const stop = new AbortController();
    const known = Object.entries(given).filter(([name]) => this.#profile.has(name));
    // For a statement that returns no rows, the server can delay its HTTP status until it knows the outcome.
    const settings = {
      ...this.#settings,
      ...Object.fromEntries(known),
      default_format: format,
      wait_end_of_query: Number(format === 'Null'),
    };
    this.#running.set(id, stop);
    try {
      yield* this.#connection.send({ id, text: statement.text, settings, data, stop });
    } catch (error) {
      // A statement keeps running after its connection is lost. Kill it, so that it cannot take effect after the caller
      // has moved on.
      if (error instanceof ConnectionLost && format === 'Null') await this.#kill(id);
      throw error;
    } finally {
      this.#running.delete(id);
    }
  }

  /** This is never retried, because after a lost connection it is unknown whether the first attempt took effect. */
  async #write(statement: Sql, settings?: Settings, data?: Readable): Promise<void> {
    const reply = await readText(this.#send(statement, 'Null', settings, data));
    if (reply.trim() !== '') throw this.#connection.unexpected(reply);
  }

  async #kill(id: string): Promise<void> {
    const stop = new AbortController();
    const timer = setTimeout(() => stop.abort(cancelledError()), KILL_WAIT_MS);
    await this.#attempt(sql`KILL QUERY WHERE query_id = ${literal(id)} SYNC`, stop);
    clearTimeout(timer);
  }

  async #attempt({ text }: Sql, stop: AbortController): Promise<void> {
    await readText(this.#connection.send({ id: nextQueryId(), text, settings: this.#settings, stop })).catch(() => {});
  }
}
