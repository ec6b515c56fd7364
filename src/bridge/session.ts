import { statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { CONFIG_FILE } from '../definitions/repo-files.js';
import { FeatureStore, INTERNALS } from '../feature-store.js';
import type { Reporter } from '../shared/reporter.js';
import { callMethod, changesDefinitions } from './methods.js';
import { followParent, type Surroundings } from './surroundings.js';
import { decode, encode, failureOf, type Message, type Request } from './wire.js';

export interface SessionOptions {
  readonly dir: string;
  readonly memoryLimit?: number;
}

/**
 * One connection from Python, which carries one call at a time. Each has its own `FeatureStore`, so that its remarks
 * reach its own caller and cancelling it disturbs no other thread. Python cancels a call by closing its side of the
 * connection. This side closes once the work has cleaned up.
 */
export class Session {
  /** Settles once the session's store is closed. */
  readonly ended: Promise<void>;
  readonly #socket: Socket;
  readonly #options: SessionOptions;
  readonly #onChange: () => void;
  readonly #cancel = new AbortController();
  #store: FeatureStore | undefined;
  #configTime: number | undefined;
  #running: Promise<void> | undefined;
  #stop = (): void => {};

  /** `onChange` is called after a call that may have changed the definitions or the fitted versions. */
  constructor(socket: Socket, options: SessionOptions, onChange: () => void) {
    this.#socket = socket;
    this.#options = options;
    this.#onChange = onChange;
    this.ended = new Promise<void>((resolve) => {
      this.#stop = resolve;
    }).then(() => this.#close());
    let line = '';
    socket.setEncoding('utf8').on('data', (text: string) => {
      line += text;
      if (!text.endsWith('\n')) return;
      this.#running = this.#answer(line);
      line = '';
    });
    socket.on('error', this.#stop).on('end', this.#stop);
  }

  /** Cancels the call under way, if there is one, and closes the session. */
  end(): Promise<void> {
    this.#stop();
    return this.ended;
  }

  /** Makes the next online read or push check the definitions first. */
  expire(): void {
    this.#store?.[INTERNALS].expire();
  }

  async #close(): Promise<void> {
    if (this.#running) this.#cancel.abort();
    await this.#running;
    await this.#store?.close().catch(() => {});
    this.#socket.end();
  }

  #send(message: Message): void {
    if (this.#socket.writable) this.#socket.write(encode(message));
  }

  async #answer(line: string): Promise<void> {
    const reply = await this.#run(line).then(
      (result): Message => ({ result: result ?? null }),
      (error: unknown): Message => ({ error: failureOf(error) }),
    );
    this.#running = undefined;
    this.#send(reply);
  }

  async #run(line: string): Promise<unknown> {
    const { method, options }: Request = decode(line);
    if (method === 'prepare') return this.#prepare(options);
    const store = this.#store ?? (await this.#open());
    try {
      return await callMethod(store, method, options);
    } finally {
      if (changesDefinitions(method)) this.#onChange();
    }
  }

  /** A notebook lives long, so its folder, its environment and the repo's settings can all change between calls. */
  async #prepare(surroundings: Surroundings): Promise<void> {
    followParent(surroundings);
    const configTime = statSync(join(this.#options.dir, CONFIG_FILE), { throwIfNoEntry: false })?.mtimeMs;
    if (configTime === this.#configTime) return;
    this.#configTime = configTime;
    await this.#store?.close();
    this.#store = undefined;
  }

  async #open(): Promise<FeatureStore> {
    const { dir, memoryLimit } = this.#options;
    const reporter: Reporter = {
      info: (info) => this.#send({ info }),
      warn: (warning) => this.#send({ warning }),
      progress: (activity) => this.#send({ progress: activity ?? null }),
    };
    this.#store = await FeatureStore.open(dir, { reporter, memoryLimit, signal: this.#cancel.signal });
    return this.#store;
  }
}
