import { list, type Sql, sql } from '../../sql/sql.js';
import { type ArraySteps, gather } from './array-steps.js';
import { flagged } from './key-arrays.js';
import { valueCodes } from './value-codes.js';

/** For each entity row, the items of an array from the index `from` up to `to`, counting from 0. */
export interface Ranges {
  readonly from: Sql;
  readonly to: Sql;
}

/** The windows of a key's entity rows: the `values` in one range, less those in another if there is one. */
export interface RangedValues {
  readonly values: Sql;
  readonly added: Ranges;
  readonly removed?: Ranges;
}

/** The size of each window, from the arrays `from` and `to` of the added range, and then those of the removed one. */
function sizes(bounds: readonly Sql[]): Sql {
  const size = bounds.length > 2 ? sql`(a, b, c, d) -> toInt64(b - a - (d - c))` : sql`(a, b) -> toInt64(b - a)`;
  return sql`arrayMap(${size}, ${list(bounds)})`;
}

/**
 * One level of a wavelet matrix, as the lambda of an `arrayFold`. Its state holds the codes, and for each query the
 * index wanted, the bits found so far, and the bounds. The codes whose `bit` is clear move to the front, in order, and
 * each query follows the half that holds its index.
 */
function descend(boundCount: number): Sql {
  const [codes, wanted, found] = [sql`state.1`, sql`state.2`, sql`state.3`];
  const bounds = Array.from({ length: boundCount }, (_, index) => sql`state.${index + 4}`);
  const clear = sql`arrayMap(code -> bitAnd(code, bit) = 0, ${codes})`;
  const front = flagged(codes, clear);
  const clearBefore = (bound: Sql): Sql => gather(sql`arrayCumSum(${clear})`, bound);
  const lower = sizes(bounds.map(clearBefore));
  const upper = sql`arrayMap((k, n) -> k >= n, ${wanted}, ${lower})`;
  const frontSize = sql`arrayWithConstant(length(${wanted}), length(${front}))`;
  const next = [
    sql`arrayConcat(${front}, arrayFilter((code, flag) -> NOT flag, ${codes}, ${clear}))`,
    sql`arrayMap((k, n, up) -> k - n * up, ${wanted}, ${lower}, ${upper})`,
    sql`arrayMap((code, up) -> toUInt32(code + bit * up), ${found}, ${upper})`,
    ...bounds.map(
      (bound) =>
        sql`arrayMap((b, n, size, up) -> toUInt32(n + (size + b - 2 * n) * up), ${bound}, ${clearBefore(bound)}, ${frontSize}, ${upper})`,
    ),
  ];
  return sql`(state, bit) -> (\n  ${list(next, ',\n')}\n)`;
}

/**
 * `WindowValues.sortedPair` for all of a key's entity rows, as two arrays. It finds each value's code one bit at a time,
 * so the cost is the number of events and rows times the logarithm of the number of distinct values.
 */
export function sortedPairs(
  steps: ArraySteps,
  label: string,
  { values, added, removed }: RangedValues,
  index: (count: Sql) => Sql,
): [Sql, Sql] {
  const { codes, size, decode } = valueCodes(steps, label, values);
  const bounds = [added.from, added.to, ...(removed ? [removed.from, removed.to] : [])];
  const indexes = steps.add(
    `indexes_${label}`,
    "The index that each entity row wants among its window's sorted values.",
    sql`arrayMap(n -> toInt64(${index(sql`n`)}), ${sizes(bounds)})`,
  );
  const start = [
    sql`arrayMap(code -> toUInt32(code - 1), ${codes})`,
    sql`arrayConcat(${indexes}, arrayMap(k -> k + 1, ${indexes}))`,
    sql`arrayWithConstant(2 * length(${indexes}), toUInt32(0))`,
    ...bounds.map((bound) => sql`arrayMap(b -> toUInt32(b), arrayConcat(${bound}, ${bound}))`),
  ];
  const bits = sql`arrayFilter((bit, size) -> bit < size, arrayMap(n -> bitShiftRight(0x80000000, n), range(32)), arrayWithConstant(32, ${size}))`;
  const found = steps.add(
    `found_${label}`,
    'The codes at those indexes and then at the next ones, less 1, found with a wavelet matrix from the highest bit down.',
    sql`arrayFold(\n  ${descend(bounds.length)},\n  ${bits},\n  (\n    ${list(start, ',\n')}\n  )\n).3`,
  );
  const both = steps.add(
    `pairs_${label}`,
    'The values of those codes.',
    sql`CAST(${decode(sql`arrayMap(code -> code + 1, ${found})`)} AS Array(Float64))`,
  );
  return [sql`arraySlice(${both}, 1, length(${indexes}))`, sql`arraySlice(${both}, length(${indexes}) + 1)`];
}
