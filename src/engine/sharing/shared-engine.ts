import { type Sql, sql } from '../../sql/sql.js';
import type { Row } from '../../values/value.js';
import { LocalEngine } from '../embedded/local-engine.js';
import type { Holder } from '../embedded/store-holder.js';
import type { Engine, OperationEngine, Settings } from '../engine.js';
import { cancelledError, closedError } from '../engine-error.js';
import { GuestEngine } from './guest-engine.js';
import { repeatIfHostLost } from './host-lost.js';

/**
 * The engine of a process that began as a guest. When the host has gone, the next statement takes the store over, or
 * joins whichever process did. A read that was cut off is sent again. A write is not, since it may have been stored.
 */
export class SharedEngine extends LocalEngine {
  readonly #reopen: () => Promise<Engine>;
  #current: Engine;
  #reopening: Promise<void> | undefined;
  #cancelled = false;
  #closed = false;

  constructor(first: GuestEngine, reopen: () => Promise<Engine>) {
    super();
    this.#current = first;
    this.#reopen = reopen;
  }

  /** The process that runs this one's statements. Undefined once this one holds the store itself. */
  get host(): Holder | undefined {
    return this.#current instanceof GuestEngine && !this.#current.gone ? this.#current.host : undefined;
  }

  execute(statement: Sql, settings?: Settings): Promise<void> {
    return repeatIfHostLost(
      async () => (await this.#engine()).execute(statement, settings),
      ({ sent }) => !sent,
    );
  }

  query(select: Sql, settings?: Settings): Promise<Row[]> {
    return repeatIfHostLost(async () => (await this.#engine()).query(select, settings));
  }

  async *stream(select: Sql, settings?: Settings): AsyncIterable<Row[]> {
    const operation = this.forOperation();
    try {
      yield* operation.engine.stream(select, settings);
    } finally {
      await operation.end();
    }
  }

  forOperation(): OperationEngine {
    const engine = new PinnedEngine(this, () => repeatIfHostLost(() => this.#pin()));
    return { engine, end: () => engine.unpin() };
  }

  async cancel(): Promise<void> {
    this.#cancelled = true;
    await this.#current.cancel();
  }

  async flushHost(): Promise<void> {
    await (await this.#engine()).flushHost?.();
  }

  cleanUp(statement: Sql): Promise<void> {
    return this.#current.cleanUp(statement);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#reopening?.catch(() => {});
    await this.#current.close();
  }

  /** Binds an operation to the current host. A probe first detects a host that has just died. */
  async #pin(): Promise<OperationEngine> {
    const engine = await this.#engine();
    if (!(engine instanceof GuestEngine)) return { engine, end: async () => {} };
    const release = engine.keep();
    await engine.query(sql`SELECT 1`).catch((error: unknown) => {
      release();
      throw error;
    });
    return { engine, end: async () => release() };
  }

  async #engine(): Promise<Engine> {
    if (this.#current instanceof GuestEngine && this.#current.gone && !this.#closed && !this.#cancelled) {
      this.#reopening ??= this.#reopen()
        .then((engine) => {
          this.#current = engine;
        })
        .finally(() => {
          this.#reopening = undefined;
        });
      await this.#reopening;
    }
    if (this.#closed) throw closedError();
    if (this.#cancelled) throw cancelledError();
    return this.#current;
  }
}

/**
 * Keeps one operation with the host that it began on. Its staging tables do not outlive that host, so to carry on
 * with another would give wrong results: it must fail, or start again.
 */
class PinnedEngine extends LocalEngine {
  readonly #shared: Engine;
  readonly #pin: () => Promise<OperationEngine>;
  #pinned: Promise<OperationEngine> | undefined;
  #ended = false;

  constructor(shared: Engine, pin: () => Promise<OperationEngine>) {
    super();
    this.#shared = shared;
    this.#pin = pin;
  }

  async execute(statement: Sql, settings?: Settings): Promise<void> {
    return (await this.#engine()).execute(statement, settings);
  }

  async query(select: Sql, settings?: Settings): Promise<Row[]> {
    return (await this.#engine()).query(select, settings);
  }

  async *stream(select: Sql, settings?: Settings): AsyncIterable<Row[]> {
    yield* (await this.#engine()).stream(select, settings);
  }

  async cleanUp(statement: Sql): Promise<void> {
    await (await this.#engine().catch(() => undefined))?.cleanUp(statement);
  }

  async flushHost(): Promise<void> {
    await (await this.#engine()).flushHost?.();
  }

  cancel(): Promise<void> {
    return this.#shared.cancel();
  }

  close(): Promise<void> {
    return this.#shared.close();
  }

  async unpin(): Promise<void> {
    this.#ended = true;
    await (await this.#pinned?.catch(() => undefined))?.end();
  }

  async #engine(): Promise<Engine> {
    if (this.#ended) return this.#shared;
    this.#pinned ??= this.#pin();
    return (await this.#pinned).engine;
  }
}
