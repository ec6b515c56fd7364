import { HASH, type Shape, UNKNOWN } from './shapes.js';

// A hash is a pattern of bits, not an amount. It is meant to wrap around, as in `toInt64(cityHash64(s))`, and a model
// may have been trained on the buckets that come of it. So what goes into a hash, and what is made of one, stays as written.

const HASH_FUNCTION = /^(?!geohash).*hash|^(halfMD5|MD[45]|SHA\d\w*|BLAKE3|CRC\d\w*|xxh3\w*|farmFingerprint64)$/i;
/** These give the number of a bucket. */
const CONSISTENT_HASH = /ConsistentHash$/;
/** Given a hash, these give bits of it. */
const KEEPS_BITS =
  /^(plus|minus|multiply|negate|abs|bit(And|Or|Xor|Not|Shift\w+|Rotate\w+)|(un)?hex|substr(ing)?|left|right|reverse|reinterpretAsU?Int\d+)$/i;

/** The shape of a call's result if the function is a hash function, and otherwise undefined. */
export function hashFunctionShape(name: string): Shape | undefined {
  if (!HASH_FUNCTION.test(name)) return undefined;
  return CONSISTENT_HASH.test(name) ? UNKNOWN : HASH;
}

/** Whether a call makes another hash of one. A remainder, or the bits under a short mask, are an ordinary number. */
export function staysHash(name: string, args: readonly Shape[]): boolean {
  if (!KEEPS_BITS.test(name) || !args.includes(HASH) || args.some(({ kind }) => kind === 'float')) return false;
  return name !== 'bitAnd' || !args.some((shape) => shape.kind === 'integer' && shape.bound < 2n ** 31n);
}
