import { render } from '../sql/template.js';
import { asNumber, type Row, type Value } from '../values/value.js';
import { countRows, entriesOf } from './slot-statistics.js';
import type { TrainRows } from './stage.js';
import type { SqlValue } from './vector.js';

// A sum of floats depends on its order, and so on threads and plans. These sums are of integers, and exact: ClickHouse
// adds up the significands that share a sign and an exponent, and the few totals are combined here.

const SPECIAL_EXPONENT = 2047;
/** A double is its significand times 2 to the power of its exponent field less this. */
const BIAS = 1075;
const HALF_BITS = 27n;

export interface Moments {
  /** The values that are not NaN. */
  readonly count: number;
  readonly mean: number;
  /** The sample standard deviation, or 0 below two values. */
  readonly deviation: number;
}

/** `sum` counts in units of 2^`unit`, and `squares` in that unit squared. */
interface Totals {
  readonly unit: number;
  sum: bigint;
  squares: bigint;
  missing: number;
  infinite: boolean;
}

const whole = (value: Value | undefined): bigint => (typeof value === 'bigint' ? value : BigInt(asNumber(value)));

/** In two steps, since the power alone may be out of range when the result is not. */
export function timesPowerOfTwo(value: number, power: number): number {
  const half = Math.trunc(power / 2);
  return value * 2 ** half * 2 ** (power - half);
}

/** A quotient as the nearest double near 2^70, and the even power of two that scales it back. */
function divide(dividend: bigint, divisor: bigint): [number, number] {
  const shift = 72 + 4 * (divisor.toString(16).length - dividend.toString(16).length);
  const [top, bottom] = shift > 0 ? [dividend << BigInt(shift), divisor] : [dividend, divisor << BigInt(-shift)];
  // The lowest bit records a remainder, so that rounding never mistakes the quotient for a tie.
  return [Number((top / bottom) | (top % bottom === 0n ? 0n : 1n)), -shift];
}

function add(totals: Totals, row: Row): void {
  const exponent = asNumber(row.exponent);
  if (exponent === SPECIAL_EXPONENT) {
    totals.missing += asNumber(row.missing);
    totals.infinite ||= row.missing !== row.listed;
    return;
  }
  const shift = BigInt(Math.max(1, exponent) - BIAS - totals.unit);
  const squares = (whole(row.high_high) << (2n * HALF_BITS)) + (whole(row.high_low) << (HALF_BITS + 1n));
  totals.sum += (row.negative ? -whole(row.total) : whole(row.total)) << shift;
  totals.squares += (squares + whole(row.low_low)) << (2n * shift);
}

function finish({ unit, sum, squares, missing, infinite }: Totals, rows: number): Moments {
  const count = rows - missing;
  if (infinite) return { count, mean: Number.NaN, deviation: Number.NaN };
  if (count === 0) return { count, mean: 0, deviation: 0 };
  const n = BigInt(count);
  const [size, power] = divide(sum < 0n ? -sum : sum, n);
  const mean = timesPowerOfTwo(sum < 0n ? -size : size, power + unit) + 0;
  if (count === 1) return { count, mean, deviation: 0 };
  const [variance, evenPower] = divide(n * squares - sum * sum, n * (n - 1n));
  return { count, mean, deviation: timesPowerOfTwo(Math.sqrt(variance), evenPower / 2 + unit) };
}

/** Each slot's moments. They are NaN for a slot that holds an infinity. */
export async function momentsOf(train: TrainRows, value: SqlValue, size: number): Promise<Moments[]> {
  const rows = await countRows(train);
  const slots = new Array<Moments>(size).fill({ count: rows, mean: 0, deviation: 0 });
  let current: { readonly slot: number; readonly totals: Totals } | undefined;
  for await (const batch of train.stream(render('moments', { entries: entriesOf(train, value), half: HALF_BITS }))) {
    for (const row of batch) {
      if (current && current.slot !== asNumber(row.slot)) {
        slots[current.slot] = finish(current.totals, rows);
        current = undefined;
      }
      // A slot's least exponent comes first.
      const unit = Math.max(1, asNumber(row.exponent)) - BIAS;
      current ??= { slot: asNumber(row.slot), totals: { unit, sum: 0n, squares: 0n, missing: 0, infinite: false } };
      add(current.totals, row);
    }
  }
  if (current) slots[current.slot] = finish(current.totals, rows);
  return slots;
}
