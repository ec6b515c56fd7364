import { Redis } from 'ioredis';
import { HindcastError, messageOf, systemCodeOf } from '../../shared/errors.js';

const CONNECT_MS = 3000;
/** Redis counts as down if a command gets no reply for this long. */
const SILENCE_MS = 5000;
const RECONNECT_MS = 100;

/** Replies that mean Redis is running but temporarily unable to serve. */
const BUSY = /^(LOADING|BUSY|MASTERDOWN|TRYAGAIN|CLUSTERDOWN) /;

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^(WRONGPASS|NOAUTH|ERR AUTH|ERR invalid password)/, 'Check the user name and password in "online_store.redis".'],
  [/^NOPERM/, 'Let this user read, write and run scripts on the keys "hindcast:*".'],
  [/^OOM/, 'Give it more memory, then try again.'],
  [/^READONLY/, 'Point "online_store.redis" at the primary.'],
  [/^(MOVED|CROSSSLOT)/, 'Redis Cluster is not supported. Use a single primary.'],
];

function parseUrl(url: string): URL | undefined {
  try {
    decodeURIComponent(url);
    return new URL(url);
  } catch {
    return undefined;
  }
}

function addressOf(url: string): string {
  const parsed = parseUrl(url);
  if (!parsed?.hostname || !/^rediss?:$/.test(parsed.protocol) || !/^(\/\d*)?$/.test(parsed.pathname)) {
    throw new HindcastError(
      '"online_store.redis" is not a Redis URL. Write it like redis://user:password@host:6379/0, with any special character of the password percent-encoded.',
    );
  }
  return `${parsed.hostname}:${parsed.port || 6379}`;
}

/** One connection, opened on first use and again after it is lost. While Redis is down, commands fail at once. */
export class Connection {
  readonly #redis: Redis;
  /** The host and port, for messages. It never includes the password. */
  readonly #address: string;
  #connecting: Promise<void> | undefined;
  #failure: { readonly error: unknown; readonly at: number } | undefined;
  #closed = false;
  /** Counts the connections that have been opened. Redis may have restarted between two of them. */
  session = 0;

  constructor(url: string) {
    this.#address = addressOf(url);
    this.#redis = new Redis(url, {
      lazyConnect: true,
      enableOfflineQueue: false,
      retryStrategy: () => null,
      connectTimeout: CONNECT_MS,
      socketTimeout: SILENCE_MS,
      disableClientInfo: true,
    });
    this.#redis.on('error', (error) => {
      this.#failure = { error, at: Date.now() };
      // The client would carry on in database 0 after a SELECT that failed.
      if (this.#redis.status !== 'end') this.#redis.disconnect();
    });
  }

  async run<T>(commands: (redis: Redis) => Promise<T>): Promise<T> {
    try {
      if (this.#redis.status !== 'ready' || this.#connecting) await this.#connect();
      return await commands(this.#redis);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  close(): void {
    this.#closed = true;
    if (this.#redis.status !== 'end') this.#redis.disconnect();
  }

  async #connect(): Promise<void> {
    if (this.#closed) throw new HindcastError('this store is closed. Open it again.');
    if (this.#failure && Date.now() - this.#failure.at < RECONNECT_MS) throw this.#failure.error;
    this.#connecting ??= this.#open().finally(() => {
      this.#connecting = undefined;
    });
    return this.#connecting;
  }

  async #open(): Promise<void> {
    this.#failure = undefined;
    this.session++;
    const lost = await this.#redis.connect().catch((error: unknown) => error);
    // Prefer the 'error' event, which gives the cause. The rejection only says that the connection closed.
    if (lost !== undefined) this.#failure ??= { error: lost, at: Date.now() };
    if (this.#failure) throw this.#failure.error;
  }

  #explain(error: unknown): HindcastError {
    if (error instanceof HindcastError) return error;
    const message = messageOf(error);
    if (error instanceof Error && error.name === 'ReplyError' && !BUSY.test(message)) {
      const hint = HINTS.find(([pattern]) => pattern.test(message))?.[1] ?? '';
      return new HindcastError(`Redis at ${this.#address} refused: ${message} ${hint}`.trim(), 'store');
    }
    return new HindcastError(
      `cannot reach Redis at ${this.#address} (${systemCodeOf(error) ?? message}). Check that it is running, and "online_store.redis" in feature_store.yaml.`,
      'unavailable',
    );
  }
}
