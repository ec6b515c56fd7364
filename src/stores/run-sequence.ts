import { VERSION } from '../compiler/tables/columns.js';
import type { Instant } from '../shared/instant.js';
import { type Sql, sql } from '../sql/sql.js';

// The lowest 64 bits of an online row's version are a sequence: a time in nanoseconds, which decides among rows with
// equal times. In a table with a source, it also shows where the row came from. A materialize gives its rows the last
// nanosecond of a millisecond, and a push numbers its rows from the first. Earlier releases gave both the first, so the
// rows that they left count as pushed until a materialize writes them again.

const MILLISECOND = 1_000_000n;

/** The sequence of the rows that a materialize takes from a source. A push that follows its start outranks them. */
export function runSequence(ranAt: Instant): bigint {
  return (ranAt / 1000n) * MILLISECOND - 1n;
}

/** Whether a row was taken from a source by a materialize before the one whose `runSequence` is `run`. */
export function isFromEarlierRun(version: bigint, run: bigint): boolean {
  const sequence = BigInt.asUintN(64, version);
  return sequence < run && sequence % MILLISECOND === MILLISECOND - 1n;
}

/** `isFromEarlierRun`, as a condition on online rows. */
export function fromEarlierRun(run: bigint): Sql {
  const sequence = sql`toUInt64(${VERSION})`;
  return sql`${sequence} < ${run} AND ${sequence} % ${MILLISECOND} = ${MILLISECOND - 1n}`;
}
