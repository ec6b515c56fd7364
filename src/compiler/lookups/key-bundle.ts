import { type Sql, sql } from '../../sql/sql.js';

// An ASOF join keeps a growing list of rows for each value of its equality keys. With some tens of rows per key, it
// spends more time allocating those lists than searching them. So neighbouring integer keys are put in one "bundle",
// which shares a list ordered by key and then time. The search can then land on a row of an earlier key, which the
// caller must treat as a miss.

const BUNDLE_BITS = 8;

/** What an ASOF join compares: one value for equality, and one for order. */
export interface JoinPlace {
  readonly key: Sql;
  readonly time: Sql;
}

/**
 * Maps a key and time to a bundle and a position in it. Any 64-bit key and time fit, and a key's times stay in order.
 */
export function inBundle({ key, time }: JoinPlace): JoinPlace {
  const member = sql`toInt128(bitAnd(toInt64(${key}), ${2 ** BUNDLE_BITS - 1}))`;
  return {
    key: sql`bitShiftRight(toInt64(${key}), ${BUNDLE_BITS})`,
    time: sql`${member} * bitShiftLeft(toInt128(1), 64) + toUnixTimestamp64Micro(${time})`,
  };
}
