import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { HindcastError } from '../../shared/errors.js';
import type { Sql } from '../../sql/sql.js';
import type { Row } from '../../values/value.js';
import { LocalEngine } from '../embedded/local-engine.js';
import { describeHolder, type Holder } from '../embedded/store-holder.js';
import { EngineError, type Settings } from '../engine.js';
import { closedError } from '../engine-error.js';
import { HostLost } from './host-lost.js';
import { type Call, LEAVING, type Reply, receive, SHARING_VERSION, send } from './protocol.js';

/** The embedded ClickHouse of another process on this machine, which sees the same files as this process. */
export class GuestEngine extends LocalEngine {
  readonly host: Holder;
  readonly #socket: Socket;
  readonly #waiting = new Map<number, (reply: Reply | undefined) => void>();
  #calls = 0;
  #operations = 0;
  #hostIsLeaving = false;
  #closed = false;

  private constructor(host: Holder, socket: Socket) {
    super();
    this.host = host;
    this.#socket = socket;
    socket.on('error', () => {});
    socket.on('close', () => {
      for (const settle of this.#waiting.values()) settle(undefined);
    });
    receive<Reply>(socket, (reply) => {
      if (reply.id !== LEAVING) return this.#waiting.get(reply.id)?.(reply);
      this.#hostIsLeaving = true;
      this.#leaveIfIdle();
    });
  }

  /** True if the host has stopped, or is stopping and has finished this guest's work. It then takes no new work. */
  get gone(): boolean {
    return this.#socket.destroyed || (this.#hostIsLeaving && this.#operations === 0);
  }

  /** Makes a host that wants to stop wait until the returned function is called, or until its grace period ends. */
  keep(): () => void {
    this.#operations++;
    return () => {
      this.#operations--;
      this.#leaveIfIdle();
    };
  }

  /** Undefined when the host cannot be reached, as from another user's account or another container. */
  static async join(host: Holder, memoryLimit: number | undefined): Promise<GuestEngine | undefined> {
    if (host.socket?.version !== SHARING_VERSION) return undefined;
    try {
      const socket = connect(host.socket.path);
      await once(socket, 'connect');
      const engine = new GuestEngine(host, socket);
      await engine.#call({ do: 'open', memoryLimit });
      return engine;
    } catch {
      return undefined;
    }
  }

  async execute(statement: Sql, settings?: Settings): Promise<void> {
    await this.#call({ do: 'execute', text: statement.text, settings });
  }

  async query(select: Sql, settings?: Settings): Promise<Row[]> {
    return (await this.#call({ do: 'query', text: select.text, settings })) ?? [];
  }

  async *stream(select: Sql, settings?: Settings): AsyncIterable<Row[]> {
    const stream = this.#calls;
    await this.#call({ do: 'stream', text: select.text, settings });
    try {
      while (true) {
        const rows = await this.#call({ do: 'next', stream });
        if (!rows) return;
        yield rows;
      }
    } finally {
      await this.#call({ do: 'stop', stream }).catch(() => {});
    }
  }

  async cancel(): Promise<void> {
    await this.#call({ do: 'cancel' }).catch(() => {});
  }

  async flushHost(): Promise<void> {
    await this.#call({ do: 'flush' }).catch(() => {});
  }

  async cleanUp(statement: Sql): Promise<void> {
    await this.#call({ do: 'cleanUp', text: statement.text }).catch(() => {});
  }

  async close(): Promise<void> {
    await this.#call({ do: 'close' }).catch(() => {});
    this.#closed = true;
    this.#socket.destroy();
  }

  #leaveIfIdle(): void {
    if (this.gone && this.#waiting.size === 0) this.#socket.destroy();
  }

  #lost(sent: boolean): HostLost {
    const { serving } = this.host;
    return new HostLost(serving === undefined ? describeHolder(this.host) : `the server at ${serving}`, sent);
  }

  async #call(call: Call): Promise<Row[] | undefined> {
    if (this.#closed) throw closedError();
    if (this.#socket.destroyed) throw this.#lost(false);
    const id = this.#calls++;
    const reply = await new Promise<Reply | undefined>((settle) => {
      this.#waiting.set(id, settle);
      // An idle connection must not keep this process from exiting.
      send(this.#socket.ref(), { ...call, id });
    });
    this.#waiting.delete(id);
    if (this.#waiting.size === 0) this.#socket.unref();
    this.#leaveIfIdle();
    if (!reply) throw this.#lost(true);
    const { rows, error } = reply;
    if (!error) return rows;
    const { code, message, kind } = error;
    throw code === undefined ? new HindcastError(message, kind) : new EngineError(code, message, kind);
  }
}
