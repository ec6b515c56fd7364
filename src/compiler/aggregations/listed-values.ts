import type { WindowValues } from '../../aggregations/window-values.js';
import { type Sql, sql } from '../../sql/sql.js';
import type { Aliases } from './aliases.js';

/** `WindowValues.newest`, from an array of (time, value) pairs in any order. */
export function newestOf(timedValues: Sql, limit: number): Sql {
  // A descending sort would put NaN last, and it must rank highest.
  return sql`arraySlice(arrayReverse(arraySort(${timedValues})), 1, ${limit}).2`;
}

/** The results that need all of a window's values at once, from an array of them in any order. */
export function listedValues(
  totals: Aliases,
  name: string,
  values: () => Sql,
): Pick<WindowValues, 'sortedPair' | 'mostFrequent'> {
  const sorted = (): Sql => totals.of(`sorted_for_${name}`, sql`arraySort(${values()})`);
  return {
    sortedPair: (index) => {
      const place = sql`toInt64(${index(sql`length(${sorted()})`)})`;
      return [sql`toFloat64(${sorted()}[${place} + 1])`, sql`toFloat64(${sorted()}[${place} + 2])`];
    },
    mostFrequent: () => {
      const repeats = totals.of(`repeats_for_${name}`, sql`arrayEnumerateUniq(${sorted()})`);
      return sql`${sorted()}[indexOf(${repeats}, arrayMax(${repeats}))]`;
    },
  };
}
