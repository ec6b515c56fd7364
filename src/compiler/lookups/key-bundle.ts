import { type Sql, sql } from '../../sql/sql.js';

// An ASOF join keeps a growing list of rows for each value of its equality keys. With some tens of rows per key, it
// spends more time allocating those lists than searching them. So neighbouring integer keys are put in one "bundle",
// which shares a list ordered by key and then time. The search can then land on a row of an earlier key, which the
// caller must treat as a miss.

const BUNDLE_BITS = 8;
/** A place in a bundle fits 64 bits, which ClickHouse sorts by radix. The time gets the bits that the key leaves. */
const TIME_BITS = 64 - BUNDLE_BITS;
/** Those bits count microseconds from the start of the year 0, and run out in the year 2283. */
const FIRST_MICROS = -62_167_219_200_000_000n;
const LAST_MICROS = FIRST_MICROS + 2n ** BigInt(TIME_BITS) - 1n;

/** What an ASOF join compares: one value for equality, and one for order. */
export interface JoinPlace {
  readonly key: Sql;
  readonly time: Sql;
}

/** Whether an entity row's time can be looked up in a bundle. Every entity row of a bundled join must pass this. */
export function fitsBundle(time: Sql): Sql {
  return sql`toUnixTimestamp64Micro(${time}) < ${LAST_MICROS}`;
}

/**
 * Maps a key and time to a bundle and a place in it. Any 64-bit key fits. Times that are too late all take the last
 * place of their key, which no entity row that passes `fitsBundle` can reach.
 */
export function inBundle({ key, time }: JoinPlace): JoinPlace {
  const micros = sql`greatest(least(toUnixTimestamp64Micro(${time}), toInt64(${LAST_MICROS})), ${FIRST_MICROS})`;
  return {
    key: sql`bitShiftRight(toInt64(${key}), ${BUNDLE_BITS})`,
    time: sql`bitShiftLeft(toUInt64(toInt64(${key})), ${TIME_BITS}) + toUInt64(${micros} + ${-FIRST_MICROS})`,
  };
}
