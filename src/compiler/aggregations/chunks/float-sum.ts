import { list, type Sql, sql } from '../../../sql/sql.js';
import type { ArraySteps } from '../array-steps.js';
import type { Ranges } from '../order-statistics.js';
import type { Reach } from './row-groups.js';

// A sum over chunks must have the same bits as one over the whole key. `arrayReduceInRanges` adds, from left to right:
// single values up to a multiple of 64, then the largest aligned nodes of its tree that fit, then the single values that
// remain. A chunk is one node of that tree, so the same terms can be had from two chunks and the totals of the others.

/** The values in a leaf of the tree of `arrayReduceInRanges`. */
export const LEAF = 64;

/** The largest aligned nodes that cover the chunks from `from` up to `to`, as ranges of an array with a leaf for each. */
function nodesBetween(from: number, to: number): Sql[] {
  if (from >= to) return [];
  let length = 1;
  while (from % (length * 2) === 0 && from + length * 2 <= to) length *= 2;
  return [sql`(${from * LEAF + 1}, ${length * LEAF})`, ...nodesBetween(from + length, to)];
}

export interface ChunkedTerms extends Reach, Ranges {
  readonly size: number;
  /** The terms of the head and the tail, with one item in place of each other chunk. `from` and `to` index this. */
  readonly terms: Sql;
  /** Each chunk's total. */
  readonly totals: Sql;
}

/** For each entity row, the sum of the floats in its window. */
export function floatSums(steps: ArraySteps, label: string, input: ChunkedTerms): Sql {
  const { head, aligned, tail, size, terms, totals, from, to } = input;
  const headEnd = head === tail ? sql`b` : aligned ? sql`a` : sql`${head + size}`;
  const headRanges = sql`arrayMap((a, b) -> (a - ${head} + 1, toUInt64(${headEnd} - a)), ${from}, ${to})`;
  const heads = sql`arrayReduceInRanges('sum', ${headRanges}, arraySlice(${terms}, ${head + 1}, ${size}))`;
  if (head === tail) return heads;

  const nodes = sql`CAST([${list(nodesBetween(aligned ? head : head + 1, tail))}] AS Array(Tuple(Int64, UInt64)))`;
  const leaves = sql`arrayFlatten(arrayMap(x -> arrayResize([x], ${LEAF}), ${totals}))`;
  const middle = steps.add(
    `middle_${label}`,
    'The totals of the nodes that cover the chunks in between.',
    sql`arrayReduceInRanges('sum', ${nodes}, ${leaves})`,
  );
  const tailStart = tail - 1 + size;
  const sizes = Array.from({ length: Math.log2(size / LEAF) }, (_, level) => sql`${size >> (level + 1)}`);
  const tailRanges = steps.add(
    `tail_${label}`,
    "The ranges of each row's terms in the last chunk: an empty one that opens the row, its nodes and its single values.",
    sql`arrayFlatten(arrayMap(n -> arrayConcat(
  [(toInt64(1), toUInt64(0))],
  arrayMap(length -> (n - n % (2 * length) + 1, length), arrayFilter(length -> bitAnd(n, length) > 0, CAST([${list(sizes)}] AS Array(UInt64)))),
  arrayMap(index -> (index + 1, toUInt64(1)), range(n - n % ${LEAF}, n))
), arrayMap(b -> toInt64(b - ${tailStart}), ${to})))`,
  );
  const tails = sql`arraySplit(
  (x, range) -> range.2 = 0,
  arrayReduceInRanges('sum', ${tailRanges}, arraySlice(${terms}, ${tailStart + 1})),
  ${tailRanges}
)`;
  // A running total is the one way to add an array that is sure to go from left to right.
  return sql`arrayMap((first, rest) -> arrayCumSum(arrayConcat([first], ${middle}, rest))[-1], ${heads}, ${tails})`;
}
