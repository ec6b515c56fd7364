import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { HindcastError, messageOf } from '../../shared/errors.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import type { Row } from '../../values/value.js';
import type { Settings } from '../engine.js';
import { cancelledError, closedError, engineError } from '../engine-error.js';
import { BASE_SETTINGS, memorySettings, readAheadSettings } from '../settings.js';
import { READ_FORMAT, RowDecoder } from '../wire.js';
import type { FolderHold } from './embedded-folder.js';
import { insertsFromMemory, LocalEngine } from './local-engine.js';
import { type Pooled, SessionPool } from './session-pool.js';
import { onThread, type Work } from './threads.js';

const KILL_INTERVAL_MS = 50;
const MAX_KILLS = 20;

/** ClickHouse inside this process. */
export class EmbeddedEngine extends LocalEngine {
  readonly #folder: FolderHold;
  readonly #pool: SessionPool;
  readonly #guest: boolean;
  readonly #memoryLimit: number | undefined;
  /** Marks the statements that `cancel` stops. */
  readonly #tag = randomUUID();
  readonly #settings: Settings;
  #cancelled = false;
  #closed = false;

  /** With `guest`, the engine runs the statements of another process. */
  constructor(folder: FolderHold, memoryLimit?: number, guest = false) {
    super();
    this.#guest = guest;
    this.#folder = folder;
    this.#pool = new SessionPool(folder.connect);
    this.#memoryLimit = memoryLimit;
    this.#settings = {
      ...BASE_SETTINGS,
      ...memorySettings(memoryLimit),
      ...readAheadSettings(memoryLimit),
      log_comment: this.#tag,
    };
  }

  async execute(statement: Sql, settings?: Settings): Promise<void> {
    const work = insertsFromMemory(statement) ? 'brief' : 'job';
    await this.#run(work, statement, 'Null', () => this.#take(settings));
  }

  async query(select: Sql, settings?: Settings): Promise<Row[]> {
    return new RowDecoder().decode(await this.#run('read', select, READ_FORMAT, () => this.#take(settings)));
  }

  async *stream(select: Sql, settings?: Settings): AsyncIterable<Row[]> {
    let pooled: Pooled | undefined;
    let finished = false;
    try {
      pooled = this.#take(settings);
      const decoder = new RowDecoder();
      const chunks = pooled.session.queryStream(select.text, { format: READ_FORMAT })[Symbol.asyncIterator]();
      // A stream occupies a thread only while it computes its next chunk.
      const inTurn = {
        next: () => onThread('read', this.#guest, () => chunks.next()),
        return: chunks.return?.bind(chunks),
      };
      for await (const chunk of { [Symbol.asyncIterator]: () => inTurn }) {
        yield decoder.decode(chunk.text(), true);
      }
      // Closing a connection ends its stream as if the rows had run out.
      if (this.#closed) throw closedError();
      finished = true;
    } catch (error) {
      throw this.#failure(error);
    } finally {
      if (pooled) this.#pool.release(pooled, finished);
    }
  }

  async cancel(): Promise<void> {
    this.#cancelled = true;
    // A statement that has just been sent may not be listed as running yet, so the kill is repeated.
    for (let kills = 0; kills < MAX_KILLS && this.#pool.busy; kills++) {
      const pooled = this.#pool.take(BASE_SETTINGS);
      try {
        // This call is synchronous, because the statements to be stopped may occupy every thread of the pool.
        pooled.session.query(sql`KILL QUERY WHERE Settings['log_comment'] = ${literal(this.#tag)} ASYNC`.text);
      } finally {
        this.#pool.release(pooled);
      }
      await setTimeout(KILL_INTERVAL_MS);
    }
  }

  async cleanUp(statement: Sql): Promise<void> {
    await this.#run('brief', statement, 'Null', () => this.#pool.take(BASE_SETTINGS)).catch(() => {});
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    await this.cancel();
    this.#pool.close();
    await this.#folder.release();
  }

  #take(settings?: Settings): Pooled {
    if (this.#closed) throw closedError();
    if (this.#cancelled) throw cancelledError();
    return this.#pool.take(settings ? { ...this.#settings, ...settings } : this.#settings);
  }

  #run(work: Work, statement: Sql, format: string, take: () => Pooled): Promise<string> {
    return onThread(work, this.#guest, async () => {
      let pooled: Pooled | undefined;
      let result: string | undefined;
      try {
        if (this.#closed) throw closedError();
        pooled = take();
        result = (await pooled.session.queryAsync(statement.text, { format })).text();
        return result;
      } catch (error) {
        throw this.#failure(error);
      } finally {
        if (pooled) this.#pool.release(pooled, result !== undefined);
      }
    });
  }

  #failure(error: unknown): HindcastError {
    return error instanceof HindcastError
      ? error
      : engineError(messageOf(error), { memoryLimit: this.#memoryLimit, folder: this.#folder.path });
  }
}
