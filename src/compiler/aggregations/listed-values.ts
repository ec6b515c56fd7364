import type { WindowValues } from '../../aggregations/window-values.js';
import type { Aggregation } from '../../definitions/model.js';
import { type Sql, sql } from '../../sql/sql.js';
import type { Aliases } from './aliases.js';

/** One window's events as arrays, in any order. */
export interface WindowLists {
  values(): Sql;
  /** Pairs of time and value. Only the newest `limit` need be there. */
  timedValues(limit: number): Sql;
}

/** The results that no running total can give, from a list of the whole window. Its sorted form is named in `totals`. */
export function listedValues(
  totals: Pick<Aliases, 'of'>,
  feature: Aggregation,
  lists: WindowLists,
): Pick<WindowValues, 'sortedPair' | 'mostFrequent' | 'newest'> {
  const sorted = (): Sql => totals.of(`sorted_for_${feature.name}`, sql`arraySort(${lists.values()})`);
  return {
    sortedPair: (index) => {
      const place = sql`toInt64(${index(sql`length(${sorted()})`)})`;
      return [sql`toFloat64(${sorted()}[${place} + 1])`, sql`toFloat64(${sorted()}[${place} + 2])`];
    },
    mostFrequent: () => {
      const repeats = totals.of(`repeats_for_${feature.name}`, sql`arrayEnumerateUniq(${sorted()})`);
      return sql`${sorted()}[indexOf(${repeats}, arrayMax(${repeats}))]`;
    },
    // A descending sort would put NaN last, and it must rank highest.
    newest: (limit) =>
      totals.of(
        `newest_for_${feature.name}`,
        sql`arraySlice(arrayReverse(arraySort(${lists.timedValues(limit)})), 1, ${limit}).2`,
      ),
  };
}
