import { type Sql, sql } from '../../sql/sql.js';

// An ASOF join keeps one growing list for each value of its equality keys, and with some tens of rows a key it spends
// more on those lists than on the search. Neighbouring integer keys can share one list, ordered by key and then time.
// The search may then end on a row of the key before, which is a miss.

const BUNDLE_BITS = 8;

/** What an ASOF join compares: one value for equality, and one for order. */
export interface JoinPlace {
  readonly key: Sql;
  readonly time: Sql;
}

/** The same place in a bundle of keys. Any 64-bit key and time fit, and keep their order within a key. */
export function inBundle({ key, time }: JoinPlace): JoinPlace {
  const member = sql`toInt128(bitAnd(toInt64(${key}), ${2 ** BUNDLE_BITS - 1}))`;
  return {
    key: sql`bitShiftRight(toInt64(${key}), ${BUNDLE_BITS})`,
    time: sql`${member} * bitShiftLeft(toInt128(1), 64) + toUnixTimestamp64Micro(${time})`,
  };
}
