import { sql } from '../../sql/sql.js';
import type { ValueType } from '../../values/value-type.js';
import type { Stored } from './stored.js';
import { jsonArray, jsonList, type Summary } from './summary.js';

/** Each distinct value with the number of times that it occurs, in any order. */
export type Tally = readonly (readonly [value: Stored, times: number])[];

function mergeTallies(tallies: readonly Tally[]): Tally {
  const merged = new Map<Stored, number>();
  for (const one of tallies) for (const [value, times] of one) merged.set(value, (merged.get(value) ?? 0) + times);
  return [...merged];
}

/** The summary of the functions that need every value. */
export function tally(type: ValueType): Summary<Tally> {
  return {
    name: 'tally',
    grows: true,
    of: ({ values }) => mergeTallies([values.map((value) => [value, 1])]),
    sql: ({ value, test, json }, most) => {
      const counted = sql`sumMapIf([${json(value, type)}], [toUInt64(1)], ${test})`;
      const [values, times] = [sql`tupleElement(${counted}, 1)`, sql`tupleElement(${counted}, 2)`];
      const pair = jsonList([sql`_hc_text`, sql`toString(_hc_times)`]);
      const pairs = jsonArray(sql`arrayMap((_hc_text, _hc_times) -> ${pair}, ${values}, ${times})`);
      return sql`if(length(${values}) > ${most}, 'null', ${pairs})`;
    },
    merge: mergeTallies,
  };
}
