import type { Redis } from 'ioredis';
import { HindcastError } from '../../shared/errors.js';
import {
  type ChunkName,
  type FoundHead,
  type LiveSpace,
  type LiveWrite,
  LOST,
  SEQUENCE_DIGITS,
  type StoredHeader,
} from '../live-space.js';
import type { Connection } from './connection.js';

// Under a live log's prefix:
//   header                    the header
//   generations               a set of the generations that have been started
//   GENERATION:keys           a set of the keys that have a head, by which an evicted head is told from an unseen key
//   GENERATION:chunked        a set of the keys that have chunks
//   GENERATION:{=KEY}         the key's head
//   GENERATION:{=KEY}:chunks  a hash of its chunks. The braces would keep both in one slot of a cluster.

/** A member of every set of keys, so that the set's own loss is noticed. No `keyText` is equal to it. */
const MARKER = 'begun';
/** A script blocks all other clients while it runs. */
const HEADS_PER_SCRIPT = 200;
const KEYS_PER_SCAN = 1000;

const WHILE_BEGUN = `if redis.call('SISMEMBER', KEYS[1], '${MARKER}') == 0 then return 0 end`;

/** KEYS holds the set of keys and then each head's name. ARGV holds each key and its head. */
const PUT_HEADS = `${WHILE_BEGUN}
for i = 2, #KEYS do
  local key, head = ARGV[2 * i - 3], ARGV[2 * i - 2]
  local held = redis.call('GETRANGE', KEYS[i], 0, ${SEQUENCE_DIGITS - 1})
  if held > string.sub(head, 1, ${SEQUENCE_DIGITS}) then return 0 end
  if held == '' then redis.call('SADD', KEYS[1], key) end
  redis.call('SET', KEYS[i], head)
end
return 1`;

const PUT_HEADER = `${WHILE_BEGUN}
redis.call('SET', KEYS[2], ARGV[1])
return 1`;

const interrupted = (): HindcastError =>
  new HindcastError('Redis restarted or lost data while live events were written to it.', 'unavailable');

export class RedisLiveSpace implements LiveSpace {
  readonly #connection: Connection;
  readonly #prefix: string;
  readonly #pin: { session?: number } | undefined;

  constructor(connection: Connection, prefix: string, pin?: { session?: number }) {
    this.#connection = connection;
    this.#prefix = prefix;
    this.#pin = pin;
  }

  get session(): number {
    return this.#connection.session;
  }

  pinned(): LiveSpace {
    return new RedisLiveSpace(this.#connection, this.#prefix, {});
  }

  async header(): Promise<string | undefined> {
    return (await this.#run((redis) => redis.get(`${this.#prefix}header`))) ?? undefined;
  }

  heads(generation: string, keys: readonly string[]): Promise<{ header?: string; heads: readonly FoundHead[] }> {
    const names = [...keys.map((key) => this.#head(generation, key)), `${this.#prefix}header`];
    return this.#run(async (redis) => {
      const texts = await redis.mget(names);
      const header = texts.pop() ?? undefined;
      const missing = [...texts.keys()].filter((index) => texts[index] === null);
      const heads: FoundHead[] = texts.map((text) => text ?? undefined);
      if (missing.length === 0) return { header, heads };
      // The set is read first. A key that is in it by then, and that has no head afterwards, has lost its head.
      const [[begun, ...known], again] = await Promise.all([
        redis.smismember(this.#keys(generation), [MARKER, ...missing.map((index) => keys[index] ?? '')]),
        redis.mget([...missing, keys.length].map((index) => names[index] ?? '')),
      ]);
      for (const [nth, index] of missing.entries()) {
        heads[index] = again[nth] ?? (known[nth] || !begun ? LOST : undefined);
      }
      return { header: again.at(-1) ?? undefined, heads };
    });
  }

  chunks(generation: string, names: readonly ChunkName[]): Promise<(string | undefined)[]> {
    return this.#together((redis) =>
      names.map(async ({ key, name }) => (await redis.hget(this.#chunks(generation, key), name)) ?? undefined),
    );
  }

  async count(generation: string): Promise<number> {
    return Math.max(0, (await this.#run((redis) => redis.scard(this.#keys(generation)))) - 1);
  }

  async begin(generation: string): Promise<void> {
    await this.#together((redis) => [
      redis.sadd(`${this.#prefix}generations`, generation),
      redis.sadd(this.#keys(generation), MARKER),
    ]);
  }

  async has(generation: string): Promise<boolean> {
    return (await this.#run((redis) => redis.sismember(this.#keys(generation), MARKER))) === 1;
  }

  async write(generation: string, { chunks, heads, unused }: LiveWrite): Promise<void> {
    // A key is listed only with its head, so chunks that a killed writer leaves are listed here for `drop`.
    await this.#together((redis) => [
      ...[...new Set(chunks.map(({ key }) => key))].map((key) => redis.sadd(this.#keys(generation, 'chunked'), key)),
      ...chunks.map(({ key, name, text }) => redis.hset(this.#chunks(generation, key), name, text)),
    ]);
    const done = await this.#together((redis) =>
      Array.from({ length: Math.ceil(heads.length / HEADS_PER_SCRIPT) }, (_, nth) => {
        const some = heads.slice(nth * HEADS_PER_SCRIPT, (nth + 1) * HEADS_PER_SCRIPT);
        const names = [this.#keys(generation), ...some.map(({ key }) => this.#head(generation, key))];
        return redis.call('EVAL', [PUT_HEADS, names.length, ...names, ...some.flatMap(({ key, text }) => [key, text])]);
      }),
    );
    if (done.includes(0)) throw interrupted();
    await this.#together((redis) => unused.map(({ key, name }) => redis.hdel(this.#chunks(generation, key), name)));
  }

  async setHeader({ text, generation }: StoredHeader): Promise<void> {
    const names = [this.#keys(generation), `${this.#prefix}header`];
    if ((await this.#run((redis) => redis.eval(PUT_HEADER, 2, ...names, text))) === 0) throw interrupted();
  }

  async removeHeader(): Promise<void> {
    await this.#run((redis) => redis.unlink(`${this.#prefix}header`));
  }

  generations(): Promise<string[]> {
    return this.#run((redis) => redis.smembers(`${this.#prefix}generations`));
  }

  drop(generation: string): Promise<void> {
    return this.#run(async (redis) => {
      await redis.srem(this.#keys(generation), MARKER);
      for (const kind of ['keys', 'chunked'] as const) {
        const set = this.#keys(generation, kind);
        const nameOf = (key: string): string =>
          kind === 'keys' ? this.#head(generation, key) : this.#chunks(generation, key);
        for await (const keys of redis.sscanStream(set, { count: KEYS_PER_SCAN })) {
          if (keys.length > 0) await redis.unlink(keys.map(nameOf));
        }
        await redis.unlink(set);
      }
      await redis.srem(`${this.#prefix}generations`, generation);
    });
  }

  #keys(generation: string, kind: 'keys' | 'chunked' = 'keys'): string {
    return `${this.#prefix}${generation}:${kind}`;
  }

  #head(generation: string, key: string): string {
    return `${this.#prefix}${generation}:{=${key}}`;
  }

  #chunks(generation: string, key: string): string {
    return `${this.#head(generation, key)}:chunks`;
  }

  /** Sends some commands in one write to the socket. */
  #together<T>(commands: (redis: Redis) => Promise<T>[]): Promise<T[]> {
    return this.#run((redis) => {
      redis.stream.cork();
      const replies = commands(redis);
      redis.stream.uncork();
      return Promise.all(replies);
    });
  }

  #run<T>(commands: (redis: Redis) => Promise<T>): Promise<T> {
    return this.#connection.run((redis) => {
      if (this.#pin) this.#pin.session ??= this.session;
      if (this.#pin && this.#pin.session !== this.session) throw interrupted();
      return commands(redis);
    });
  }
}
