import { sql } from '../sql/sql.js';
import { floatLiteral } from '../values/types/floats.js';
import { choice } from './parameters.js';
import { Rejection, type Rule, ruleFor } from './rule.js';
import type { StageStep, Transform } from './stage.js';
import { numberOf, numberSql, scalarSql } from './vector.js';

// What the bucketizer and the quantile discretizer share.

export const BucketHandling = choice(
  ['keep', 'error', 'skip'],
  'What null and NaN do. Under keep, NaN gets an extra bucket and null stays null.',
);

/** The index of the last of the ascending `starts` that is not above the value, by binary search. */
function bucketOf(starts: readonly number[], value: number): number {
  let [low, high] = [0, starts.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if ((starts[middle] ?? Infinity) <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

export function bucketTransform(
  { title, input, parameters }: StageStep<{ readonly handle_invalid: 'keep' | 'error' | 'skip' }>,
  splits: readonly number[],
): Transform {
  const starts = splits.slice(0, -1);
  const [lowest = 0, highest = 0] = [splits[0], splits.at(-1)];
  const advice = 'which has no bucket. Put an imputer first, or set handle_invalid to keep or skip.';
  const missing = ruleFor(parameters.handle_invalid, title, input.name, advice);
  const complaint = `which is outside the splits, ${lowest} to ${highest}. To take any value, start them with -.inf and end them with .inf.`;
  const outside: Rule = { action: 'error', title, input: input.name, complaint };
  const interval = (start: number, index: number): string =>
    `[${start}, ${splits[index + 1]}${index === starts.length - 1 ? ']' : ')'}`;
  return {
    categories: {
      of: input.name,
      nullable: !missing,
      names: () => [...starts.map(interval), ...(missing ? [] : ['NaN'])],
    },
    row([value = null]) {
      const number = numberOf(value, input.type);
      if (Number.isNaN(number)) {
        if (missing) return new Rejection(missing, value);
        return value === null ? null : starts.length;
      }
      return number < lowest || number > highest ? new Rejection(outside, value) : bucketOf(starts, number);
    },
    sql(program, [given]) {
      const [value, number] = [scalarSql(given), program.let(numberSql(given))];
      program.guard(missing, sql`isNaN(${number})`, value);
      program.guard(outside, sql`${number} < ${floatLiteral(lowest)} OR ${number} > ${floatLiteral(highest)}`, value);
      const edges = program.numbers(starts);
      const bucket = sql`transform(roundDown(${number}, ${edges}), ${edges}, range(toUInt32(${starts.length})), toUInt32(0))`;
      return program.let(sql`if(${value} IS NULL, NULL, toFloat64(if(isNaN(${number}), ${starts.length}, ${bucket})))`);
    },
  };
}
