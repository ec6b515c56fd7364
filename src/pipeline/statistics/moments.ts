import { present } from '../../shared/errors.js';
import { list, Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { asNumber, type Row, type Value } from '../../values/value.js';
import type { TrainRows } from '../stage.js';
import { arrayOfCells, type Cell, denseSql, type Indicator, type SqlValue } from '../vector.js';
import { countRows, entriesOf } from './slot-statistics.js';

// Means and standard deviations that are the same on every run. A sum of floats depends on its order, and so on threads
// and query plans. These sums are exact integer sums instead: ClickHouse adds up the significands that share a sign and
// an exponent, and the few totals are combined here.

const SPECIAL_EXPONENT = 2047;
/** A double equals its integer significand times 2^(exponent field - BIAS). */
const BIAS = 1075;
const HALF_BITS = 27n;

export interface Moments {
  /** The number of values that are not NaN. */
  readonly count: number;
  readonly mean: number;
  /** The sample standard deviation, or 0 if there are fewer than two values. */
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

/** Multiplies in two steps, because 2^power alone may overflow or underflow when the result does not. */
function timesPowerOfTwo(value: number, power: number): number {
  const half = Math.trunc(power / 2);
  return value * 2 ** half * 2 ** (power - half);
}

/**
 * Returns `[quotient, power]`, where dividend / divisor = quotient * 2^power. The quotient is scaled to about 2^70 so
 * that it rounds correctly to a double. The power is even, so that a square root can halve it.
 */
function divide(dividend: bigint, divisor: bigint): [number, number] {
  const shift = 72 + 4 * (divisor.toString(16).length - dividend.toString(16).length);
  const [top, bottom] = shift > 0 ? [dividend << BigInt(shift), divisor] : [dividend, divisor << BigInt(-shift)];
  // The lowest bit is a sticky bit: it records a remainder, so that rounding never mistakes the quotient for a tie.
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

async function momentsOfEntries(train: TrainRows, value: SqlValue, size: number, rows: number): Promise<Moments[]> {
  const slots = new Array<Moments>(size).fill({ count: rows, mean: 0, deviation: 0 });
  let current: { readonly slot: number; readonly totals: Totals } | undefined;
  // Each slot has 4,096 groups. ClickHouse finds a 16-bit group in an array, which is faster than hashing it.
  const groupType = size * 4096 <= 2 ** 16 ? sql`UInt16` : sql`UInt64`;
  const select = render('moments', { entries: entriesOf(train, value), half: HALF_BITS, groupType });
  for await (const batch of train.stream(select)) {
    for (const row of batch) {
      if (current && current.slot !== asNumber(row.slot)) {
        slots[current.slot] = finish(current.totals, rows);
        current = undefined;
      }
      // Rows are sorted by exponent, so a slot's first row gives its unit.
      const unit = Math.max(1, asNumber(row.exponent)) - BIAS;
      current ??= { slot: asNumber(row.slot), totals: { unit, sum: 0n, squares: 0n, missing: 0, infinite: false } };
      add(current.totals, row);
    }
  }
  if (current) slots[current.slot] = finish(current.totals, rows);
  return slots;
}

const isFlag = (cell: Cell): cell is Indicator => !(cell instanceof Sql) && cell.on === 1 && cell.off === 0;

/** A slot of zeros and ones needs only its ones counted, which is far cheaper than summing it. */
async function momentsOfCells(train: TrainRows, cells: readonly Cell[]): Promise<Moments[]> {
  const [flags, others] = [cells.filter(isFlag), cells.filter((cell) => !isFlag(cell))];
  const tests = Object.fromEntries(flags.map(({ test }, index) => [`flag_${index}`, test]));
  const counts = Object.keys(tests).map((_, index) => sql`countIf(flag_${index}) AS ones_${index}`);
  const [row] = await train.query(sql`SELECT count() AS total, ${list(counts)} FROM ${train.select(tests)}`);
  const rows = asNumber(row?.total);
  const rest = denseSql(arrayOfCells(others), others.length);
  const summed = others.length > 0 ? await momentsOfEntries(train, rest, others.length, rows) : [];
  return cells.map((cell) => {
    if (!isFlag(cell)) return present(summed.shift(), 'moments');
    const ones = whole(row?.[`ones_${flags.indexOf(cell)}`]);
    return finish({ unit: 0, sum: ones, squares: ones, missing: 0, infinite: false }, rows);
  });
}

/** Each slot's moments. They are NaN for a slot that holds an infinity. */
export async function momentsOf(train: TrainRows, value: SqlValue, size: number): Promise<Moments[]> {
  if (!(value instanceof Sql) && value.cells?.some(isFlag)) return momentsOfCells(train, value.cells);
  return momentsOfEntries(train, value, size, await countRows(train));
}
