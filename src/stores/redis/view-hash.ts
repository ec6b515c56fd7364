import { randomUUID } from 'node:crypto';
import { NEWLINE } from '../../engine/stream-lines.js';
import { checkFormatVersion, HindcastError } from '../../shared/errors.js';
import type { Connection } from './connection.js';
import { decodeVersion } from './row-codec.js';

// Each view is one Redis hash, so that a rebuilt hash can replace it atomically. The hash has a field for each key, and
// a header field: the format version, a space, and a random id. A new id shows that the hash was lost and recreated.

const REDIS_FORMAT = 1;

/** This cannot clash with a key, because `keyText` puts strings in quotes. */
export const HEADER_FIELD = 'header';

/** A script blocks all other clients while it runs. This many bytes of rows take about a millisecond. */
const BYTES_PER_SCRIPT = 48 << 10;
/** Enough that Redis never waits for the next script, and few enough that a read does not queue long behind them. */
const SCRIPTS_IN_FLIGHT = 4;
/** Lua's stack has room for 8,000 values. */
const ROWS_PER_SCRIPT = 1000;
const FIELDS_PER_SCAN = 1000;

/** The first line of each script: it returns 0 and changes nothing if the hash is no longer the one that was opened. */
const SAME_HASH = `if redis.call('HGET', KEYS[1], '${HEADER_FIELD}') ~= ARGV[1] then return 0 end`;

/**
 * ARGV[2] holds the lines of `rowLines`. They are read and written in groups, since a call from Lua costs more than the
 * work on one row. Versions overflow Lua's numbers, so they are compared as text: by length, and then by their digits.
 *
 * A bulk write also says how many rows it has sent before (ARGV[3]), and how many it sends now. Each is of another key.
 * So if the hash has just that many rows, none of the new keys is in it, and there are no versions to compare.
 */
const MERGE = `${SAME_HASH}
if ARGV[3] and redis.call('HLEN', KEYS[1]) - 1 == tonumber(ARGV[3]) then
  local count = tonumber(ARGV[4])
  redis.call('HSET', KEYS[1], unpack({struct.unpack(string.rep('ssx', count), ARGV[2])}, 1, 2 * count))
  return 1
end
local find, sub, lines, at = string.find, string.sub, ARGV[2], 1
local function wins(row, held)
  local new, old = find(row, '[', 1, true), find(held, '[', 1, true)
  if new ~= old then return new > old end
  return row >= held or sub(row, 1, new) == sub(held, 1, old)
end
while at <= #lines do
  local fields, rows, count = {}, {}, 0
  while at <= #lines and count < 1000 do
    local field, row
    field, row, at = struct.unpack('ssx', lines, at)
    local twin = rows[field]
    if not twin then count = count + 1; fields[count] = field end
    if not twin or wins(row, twin) then rows[field] = row end
  end
  local held, winners, size = redis.call('HMGET', KEYS[1], unpack(fields)), {}, 0
  for i = 1, count do
    local field = fields[i]
    local row = rows[field]
    if not held[i] or wins(row, held[i]) then
      winners[size + 1], winners[size + 2], size = field, row, size + 2
    end
  end
  if size > 0 then redis.call('HSET', KEYS[1], unpack(winners)) end
end
return 1`;

/** After the header, ARGV holds fields, each followed by its row. A field that has another row by now stays. */
const DROP = `${SAME_HASH}
for i = 2, #ARGV, 2 do
  if redis.call('HGET', KEYS[1], ARGV[i]) == ARGV[i + 1] then redis.call('HDEL', KEYS[1], ARGV[i]) end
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

/** Cuts whole lines into pieces that one script stores quickly. */
function* cutForScripts(batch: Buffer): Iterable<{ readonly lines: Buffer; readonly rows: number }> {
  for (let start = 0; start < batch.length; ) {
    const limit = Math.min(batch.length, start + BYTES_PER_SCRIPT);
    let [end, rows] = [start, 0];
    for (; end < limit && rows < ROWS_PER_SCRIPT; rows++) end = batch.indexOf(NEWLINE, end) + 1 || batch.length;
    yield { lines: batch.subarray(start, end), rows };
    start = end;
  }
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

  /** Stores each row of `lines` unless its key has one of a greater version. All are stored atomically. */
  merge(lines: Buffer): Promise<void> {
    return this.#run(MERGE, [this.name], [lines]);
  }

  /** Like `merge`, but in many short scripts, so that readers are served in between. No key may have two rows. */
  async mergeGradually(batches: AsyncIterable<Buffer>): Promise<void> {
    const sent: Promise<void>[] = [];
    let rowsBefore = 0;
    for await (const batch of batches) {
      for (const { lines, rows } of cutForScripts(batch)) {
        const script = this.#run(MERGE, [this.name], [lines, rowsBefore, rows]);
        rowsBefore += rows;
        // A failure is thrown when the script's turn comes to be awaited.
        script.catch(() => {});
        if (sent.push(script) >= SCRIPTS_IN_FLIGHT) await sent.shift();
      }
    }
    await Promise.all(sent);
  }

  /** Deletes each row whose version is `unwanted`, and says whether there was one. */
  async drop(unwanted: (version: bigint) => boolean): Promise<boolean> {
    let [cursor, found] = ['0', false];
    do {
      const [next, pairs] = await this.#connection.run((redis) =>
        redis.hscanBuffer(this.name, cursor, 'COUNT', FIELDS_PER_SCAN),
      );
      cursor = next.toString();
      const doomed = pairs.flatMap((field, index) => {
        const row = index % 2 === 0 && field.toString() !== HEADER_FIELD ? pairs[index + 1] : undefined;
        return row && unwanted(decodeVersion(row.toString())) ? [field, row] : [];
      });
      if (doomed.length > 0) await this.#run(DROP, [this.name], doomed);
      found ||= doomed.length > 0;
    } while (cursor !== '0');
    return found;
  }

  /** Renames this hash to `name`, atomically replacing the hash that had that name. */
  moveTo(name: string): Promise<void> {
    return this.#run(MOVE, [this.name, name], []);
  }

  async #run(script: string, keys: readonly string[], values: readonly (Buffer | number)[]): Promise<void> {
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
