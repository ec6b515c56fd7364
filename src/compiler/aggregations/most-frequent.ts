import { type Sql, sql } from '../../sql/sql.js';
import type { ArraySteps } from './array-steps.js';
import { flagged } from './key-arrays.js';

// A value's count stays the same from one of its events entering or leaving the window to the next. Each such stretch
// of entity rows gets a score, which is greater for a greater count and then for a lesser value. A row's most frequent
// value is the best score among the stretches that cover it. There are at most two stretches for each event, so the cost
// does not depend on the size of a window.

const LOW_BITS = sql`0xFFFFFFFF`;

/**
 * Packs an event's entry to the window, or its exit, so that changes sort by value and then by row. `row` is the number
 * of the key's entity rows that come before the change.
 */
export function change(code: Sql, row: Sql, enters: Sql): Sql {
  return sql`bitShiftLeft(toUInt64(${code}), 32) + ${row} * 2 + ${enters}`;
}

interface Stretches {
  readonly scores: Sql;
  /** Each stretch covers `lengths` rows from the row `firsts`, counting from 0. */
  readonly firsts: Sql;
  readonly lengths: Sql;
}

function stretchesOf(steps: ArraySteps, label: string, changes: Sql): Stretches {
  const sorted = steps.add(`changes_${label}`, 'Each entry and exit, by value and row.', sql`arraySort(${changes})`);
  const counts = steps.add(
    `counts_${label}`,
    "The value's count after each change. It is 0 again after a value's last one.",
    sql`arrayCumSum(x -> toInt8(bitAnd(x, 1) * 2 - 1), ${sorted})`,
  );
  const rows = sql`arrayMap(x -> toInt32(bitShiftRight(bitAnd(x, ${LOW_BITS}), 1)), ${sorted})`;
  const lengths = steps.add(
    `lengths_${label}`,
    'For how many rows that count holds, or 0 if the count is 0.',
    sql`arrayMap((row, next, n) -> toInt32((next - row) * (n > 0)), ${rows}, arrayPopFront(arrayPushBack(${rows}, 0)), ${counts})`,
  );
  const scores = sql`arrayMap((x, n) -> bitOr(bitShiftLeft(toUInt64(n), 32), bitShiftRight(bitNot(x), 32)), ${sorted}, ${counts})`;
  const kept = (name: string, purpose: string, items: Sql): Sql =>
    steps.add(`${name}_${label}`, purpose, sql`arrayFilter((x, rows) -> rows > 0, ${items}, ${lengths})`);
  return {
    scores: kept('scores', "Each stretch's score: its count, and then its code inverted.", scores),
    firsts: kept('firsts', "Each stretch's first row.", rows),
    lengths: kept('sizes', "Each stretch's number of rows.", lengths),
  };
}

/**
 * For each of `rowCount` rows, the best score of a stretch that covers it. This is a sparse table run backwards. A stretch
 * is covered by two blocks whose length is a power of two, and each block hands its best score down to its two halves.
 */
function bestScores(steps: ArraySteps, label: string, { scores, firsts, lengths }: Stretches, rowCount: Sql): Sql {
  const rows = steps.add('row_count', 'The number of entity rows.', rowCount);
  const top = steps.add(`top_${label}`, 'The length of the longest block.', sql`roundToExp2(arrayMax(${lengths}))`);
  const level = (length: Sql): Sql => sql`bitCount(roundToExp2(${length}) - 1)`;
  const levels = sql`if(${top} = 0, 0, ${level(top)} + 1)`;
  const ragged = sql`arrayMap(n -> n != roundToExp2(n), ${lengths})`;
  const ofRagged = (items: Sql): Sql => flagged(items, ragged);
  const block = (first: Sql): Sql =>
    sql`arrayMap((first, n) -> toUInt32((${level(sql`n`)} * ${rows} + ${first}) * 2 + 1), ${firsts}, ${lengths})`;
  const byBlock = steps.add(
    `by_block_${label}`,
    'The scores in the order of their blocks, by length and first row. A 0 opens each block.',
    sql`arraySort(
  (score, place) -> place,
  arrayConcat(arrayWithConstant(${levels} * ${rows}, toUInt64(0)), ${scores}, ${ofRagged(scores)}),
  arrayConcat(
    range(0, toUInt32(${levels} * ${rows} * 2), 2),
    ${block(sql`first`)},
    ${ofRagged(block(sql`first + n - roundToExp2(n)`))}
  )
)`,
  );
  const best = steps.add(
    `blocks_${label}`,
    "Each block's best score.",
    sql`arrayMap(block -> arrayMax(block), arraySplit(score -> score = 0, ${byBlock}))`,
  );
  const byLevel = steps.add(
    `levels_${label}`,
    'Those scores, as one array for each length.',
    sql`arraySplit((score, n) -> n % ${rows} = 0, ${best}, range(length(${best})))`,
  );
  return steps.add(
    `best_${label}`,
    "Each row's best score, handed down from the longest blocks.",
    sql`arrayFold(
  (above, own, n) -> arrayMap((a, b, c) -> greatest(a, b, c), own, above, arrayShiftRight(above, bitShiftLeft(toInt64(1), n - 1))),
  arrayReverse(${byLevel}),
  arrayReverse(arrayEnumerate(${byLevel})),
  arrayWithConstant(${rows}, toUInt64(0))
)`,
  );
}

/** For each of a key's entity rows, the code of its window's most frequent value. `changes` is an array of `change`. */
export function mostFrequentCodes(steps: ArraySteps, label: string, changes: Sql, rowCount: Sql): Sql {
  const best = bestScores(steps, label, stretchesOf(steps, label, changes), rowCount);
  return sql`arrayMap(score -> bitAnd(bitNot(score), ${LOW_BITS}), ${best})`;
}
