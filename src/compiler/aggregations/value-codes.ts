import { type Sql, sql } from '../../sql/sql.js';
import { type ArraySteps, gather } from './array-steps.js';

/** An array of values of any type, as small integers that sort as the values do. */
export interface ValueCodes {
  /** For each value, its place among the distinct values, from 1. */
  readonly codes: Sql;
  /** The number of distinct values, which is the greatest code. */
  readonly size: Sql;
  /** The values that an array of codes stands for. */
  decode(codes: Sql): Sql;
}

export function valueCodes(steps: ArraySteps, label: string, values: Sql): ValueCodes {
  const seen = steps.add(`seen_${label}`, 'The distinct values, as they first appear.', sql`arrayDistinct(${values})`);
  const order = steps.add(
    `order_${label}`,
    'The indexes of the distinct values, from the least value to the greatest.',
    sql`arraySort((index, x) -> x, arrayEnumerate(${seen}), ${seen})`,
  );
  const places = sql`arraySort((code, index) -> index, arrayEnumerate(${order}), ${order})`;
  return {
    codes: steps.add(
      `codes_${label}`,
      "Each value's code: its place among the distinct values.",
      gather(places, sql`arrayEnumerateDense(${values})`),
    ),
    size: sql`length(${seen})`,
    decode: (codes) => gather(seen, gather(order, codes)),
  };
}
