import { type Sql, sql } from '../sql/sql.js';

// MurmurHash3 x86_32 of UTF-8 text with Spark's seed, as a signed integer.

const SEED = 42;
const MIX_1 = 0x85ebca6b;
const MIX_2 = 0xc2b2ae35;
/** The inverses of the two multipliers, modulo 2^32. */
const UNMIX_1 = 0xa5cb9243;
const UNMIX_2 = 0x7ed1b41d;
/** The four bytes that take the hash state from 0 to `SEED`. */
const SEED_BLOCK = sql`unhex('4B8E41BB')`;

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));
const scramble = (block: number): number => Math.imul(rotate(Math.imul(block, 0xcc9e2d51), 15), 0x1b873593);

export function murmur(text: string): number {
  const bytes = Buffer.from(text);
  const rest = bytes.length % 4;
  let hash = SEED;
  for (let at = 0; at < bytes.length - rest; at += 4) {
    hash = (Math.imul(rotate(hash ^ scramble(bytes.readInt32LE(at)), 13), 5) + 0xe6546b64) | 0;
  }
  if (rest > 0) hash ^= scramble(bytes.readUIntLE(bytes.length - rest, rest));
  hash ^= bytes.length;
  hash = Math.imul(hash ^ (hash >>> 16), MIX_1);
  hash = Math.imul(hash ^ (hash >>> 13), MIX_2);
  return hash ^ (hash >>> 16);
}

/**
 * `murmur` in SQL, for each string of an array. ClickHouse's function takes no seed, so each string gets a prefix that
 * sets the state to the seed. The hashed length is then four too large, so the SQL undoes the final mix, corrects the
 * length, and mixes again.
 */
export function murmurSql(texts: Sql): Sql {
  const fold = (bits: number): Sql => sql`bitXor(hash, bitShiftRight(hash, ${bits}))`;
  const steps = [
    sql`toUInt32(${fold(16)} * ${UNMIX_2})`,
    sql`toUInt32(bitXor(${fold(13)}, bitShiftRight(hash, 26)) * ${UNMIX_1})`,
    sql`toUInt32(bitXor(${fold(16)}, bitXor(length(text) + 4, length(text))))`,
    sql`toUInt32(${fold(16)} * ${MIX_1})`,
    sql`toUInt32(${fold(13)} * ${MIX_2})`,
    sql`toInt32(${fold(16)})`,
  ];
  return steps.reduce(
    (hashes, step) => sql`arrayMap((hash, text) -> ${step}, ${hashes}, ${texts})`,
    sql`arrayMap(text -> murmurHash3_32(concat(${SEED_BLOCK}, text)), ${texts})`,
  );
}
