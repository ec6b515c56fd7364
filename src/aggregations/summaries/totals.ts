import { sql } from '../../sql/sql.js';
import { type Stored, type StoredInteger, storedFloat, storedInteger } from './stored.js';
import { jsonList, type Summary } from './summary.js';

function addFloats(terms: readonly Stored[]): number {
  let sum = 0;
  for (const term of terms) sum += Number(term);
  return sum;
}

/** Adds in a double for as long as that is exact. */
function addIntegers(terms: readonly Stored[]): StoredInteger {
  let [small, large] = [0, 0n];
  for (const term of terms) {
    if (typeof term === 'string') large += BigInt(term);
    else if (Number.isSafeInteger(small + Number(term))) small += Number(term);
    else large += BigInt(Number(term));
  }
  return large === 0n ? small : storedInteger(large + BigInt(small));
}

export const howMany: Summary<number> = {
  name: 'count',
  ignoresValues: true,
  of: ({ times }) => times.length,
  sql: ({ test }) => sql`toString(countIf(${test}))`,
  merge: addFloats,
};

export const floatTotal: Summary<number | string> = {
  name: 'sum',
  of: ({ values }) => storedFloat(addFloats(values)),
  sql: ({ value, test, json }) => json(sql`sumIf(${value}, ${test})`, 'float64'),
  merge: (states) => storedFloat(addFloats(states)),
};

export const integerTotal: Summary<StoredInteger> = {
  name: 'sum',
  of: ({ values }) => addIntegers(values),
  sql: ({ value, test, json }) => json(sql`sumIf(toInt128(${value}), ${test})`, 'int64'),
  merge: addIntegers,
};

type Moments = readonly [count: number, mean: Stored, squaredDeviations: Stored];

/** Chan's formula. It keeps its precision where the mean is far greater than the spread. */
function mergeMoments(states: readonly Moments[]): Moments {
  let [count, mean, squares] = [0, 0, 0];
  for (const [size, partMean, partSquares] of states) {
    const gap = Number(partMean) - mean;
    const share = size / (count + size);
    squares += Number(partSquares) + gap * (count * share) * gap;
    mean += gap * share;
    count += size;
  }
  return [count, storedFloat(mean), storedFloat(squares)];
}

export const moments: Summary<Moments> = {
  name: 'moments',
  of: ({ values }) => mergeMoments(values.map((value) => [1, value, 0])),
  sql: ({ value, test, json }) => {
    const [float, count] = [sql`toFloat64(${value})`, sql`countIf(${test})`];
    // The mean of equal values is that value, which a sum would miss by rounding or overflow.
    const [least, greatest] = [sql`minIf(${float}, ${test})`, sql`maxIf(${float}, ${test})`];
    const mean = sql`if(${least} = ${greatest}, ${least}, avgIf(${float}, ${test}))`;
    const squares = sql`varPopStableIf(${float}, ${test}) * ${count}`;
    return jsonList([sql`toString(${count})`, json(mean, 'float64'), json(squares, 'float64')]);
  },
  merge: mergeMoments,
};
