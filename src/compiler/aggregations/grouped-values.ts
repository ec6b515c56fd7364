import type { Fold, WindowValues } from '../../aggregations/window-values.js';
import type { Aggregation } from '../../definitions/model.js';
import { comment, list, literal, Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import type { Aliases } from './aliases.js';
import type { CteList } from './cte-list.js';
import { EVENT_TIME, type EventColumns } from './event-columns.js';
import { listedValues, newestOf } from './listed-values.js';
import { foldLabel } from './window-query.js';

/**
 * Folds `term` over the rows of a GROUP BY where `test` holds. For a fold by time, `term` must be a (time, value) pair.
 * Values whose order affects rounding are sorted first, since the rows arrive in no fixed order.
 */
export function foldRows({ aggregate, byTime, rounds }: Fold, term: Sql, test: Sql): Sql {
  if (rounds) return sql`arrayReduce(${literal(aggregate)}, arraySort(groupArrayIf(${term}, ${test})))`;
  const folded = sql`${new Sql(aggregate)}If(${term}, ${test})`;
  return byTime ? sql`${folded}.2` : folded;
}

/** The values of a window at the time `at`, whose events are the rows of a GROUP BY where `within` holds. */
export function groupedValues(
  columns: EventColumns,
  totals: Aliases,
  feature: Aggregation,
  within: Sql,
  at: Sql,
): WindowValues {
  const test = sql`${columns.included(feature)} AND ${within}`;
  return {
    ...listedValues(totals, feature.name, () => sql`groupArrayIf(${columns.value(feature)}, ${test})`),
    newest: (limit) =>
      totals.of(
        `newest_for_${feature.name}`,
        newestOf(sql`groupArrayIf((${EVENT_TIME}, ${columns.value(feature)}), ${test})`, limit),
      ),
    countNaN: () => totals.of(`nans_for_${feature.name}`, sql`countIf(${test} AND isNaN(${columns.value(feature)}))`),
    age: (event) =>
      totals.of(
        `age_for_${feature.name}`,
        sql`${event === 'oldest' ? sql`maxIf` : sql`minIf`}(${at} - ${EVENT_TIME}, ${test})`,
      ),
    count: () => totals.of(`count_for_${feature.name}`, sql`countIf(${test})`),
    distinct: () => totals.of(`distinct_for_${feature.name}`, sql`uniqExactIf(${columns.value(feature)}, ${test})`),
    fold: (fold) => {
      const term = fold.term?.(columns.value(feature)) ?? columns.value(feature);
      return totals.of(
        foldLabel(fold, feature),
        foldRows(fold, fold.byTime ? sql`(${EVENT_TIME}, ${term})` : term, test),
      );
    },
  };
}

/** Adds a CTE that groups `rows` and computes the aggregates collected in `totals`, and returns its name. */
export function addTotals(ctes: CteList, purpose: string, groups: Sql, totals: Aliases, rows: Sql): Sql {
  const name = ctes.name('totals');
  ctes.append(
    render('totals', { purpose: comment(purpose), name, groups, totals: list(totals.definitions, ',\n'), rows }),
  );
  return name;
}
