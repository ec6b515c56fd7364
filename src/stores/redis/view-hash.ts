import { randomUUID } from 'node:crypto';
import { checkFormatVersion, HindcastError } from '../../shared/errors.js';
import { keyText } from '../online-row.js';
import type { VersionedRow } from '../online-store.js';
import type { Connection } from './connection.js';
import { encodeRow } from './row-codec.js';

// Each view is one Redis hash, so that a rebuilt hash can replace it atomically. The hash has a field for each key, and
// a header field: the format version, a space, and a random id. A new id shows that the hash was lost and recreated.

const REDIS_FORMAT = 1;

/** This cannot clash with a key, because `keyText` puts strings in quotes. */
export const HEADER_FIELD = 'header';

/** A script blocks all other clients while it runs. This many rows take about a millisecond. */
const ROWS_PER_SCRIPT = 250;

/** The first line of each script: it returns 0 and changes nothing if the hash is no longer the one that was opened. */
const SAME_HASH = `if redis.call('HGET', KEYS[1], '${HEADER_FIELD}') ~= ARGV[1] then return 0 end`;

/** After the header, ARGV alternates fields and rows. Versions overflow Lua's numbers, so they are compared as text. */
const MERGE = `${SAME_HASH}
for i = 2, #ARGV, 2 do
  local row, held = ARGV[i + 1], redis.call('HGET', KEYS[1], ARGV[i])
  local wins = true
  if held then
    local new, old = string.match(row, '^%d+'), string.match(held, '^%d+')
    wins = #new > #old or (#new == #old and new >= old)
  end
  if wins then redis.call('HSET', KEYS[1], ARGV[i], row) end
end
return 1`;

/** RENAME alone would free the old rows while every reader waits. UNLINK does it in the background. */
const MOVE = `${SAME_HASH}
redis.call('UNLINK', KEYS[2])
redis.call('RENAME', KEYS[1], KEYS[2])
redis.call('PERSIST', KEYS[2])
return 1`;

export function checkHeader(name: string, header: string): void {
  checkFormatVersion(`the Redis key ${name}`, Number.parseInt(header, 10), REDIS_FORMAT);
}

/** The hash that holds a view's rows. */
export class ViewHash {
  readonly #connection: Connection;
  readonly name: string;
  readonly header: string;

  private constructor(connection: Connection, name: string, header: string) {
    checkHeader(name, header);
    this.#connection = connection;
    this.name = name;
    this.header = header;
  }

  static async find(connection: Connection, name: string): Promise<ViewHash | undefined> {
    const header = await connection.run((redis) => redis.hget(name, HEADER_FIELD));
    return header === null ? undefined : new ViewHash(connection, name, header);
  }

  /** Finds the hash, or creates it. A new hash gets `header` if one is given, and otherwise a new id. */
  static async open(connection: Connection, name: string, header?: string): Promise<ViewHash> {
    const found = await ViewHash.find(connection, name);
    if (found) return found;
    await connection.run((redis) => redis.hsetnx(name, HEADER_FIELD, header ?? `${REDIS_FORMAT} ${randomUUID()}`));
    return ViewHash.open(connection, name, header);
  }

  /** Stores each row unless its key has one of a greater version. Each script's rows are stored atomically. */
  async merge(rows: readonly VersionedRow[], perScript: number = ROWS_PER_SCRIPT): Promise<void> {
    const sent: Promise<void>[] = [];
    for (let start = 0; start < rows.length; start += perScript) {
      const pairs: string[] = [];
      for (const row of rows.slice(start, start + perScript)) pairs.push(keyText(row.key), encodeRow(row));
      sent.push(this.#run(MERGE, [this.name], pairs));
    }
    await Promise.all(sent);
  }

  /** Renames this hash to `name`, atomically replacing the hash that had that name. */
  moveTo(name: string): Promise<void> {
    return this.#run(MOVE, [this.name, name], []);
  }

  async #run(script: string, keys: readonly string[], values: readonly string[]): Promise<void> {
    const done = await this.#connection.run((redis) =>
      redis.call('EVAL', [script, keys.length, ...keys, this.header, ...values]),
    );
    if (done === 1) return;
    throw new HindcastError(
      `the Redis key ${this.name} was removed while rows were written to it, by an apply, a flush or eviction. Try again.`,
      'unavailable',
    );
  }
}
