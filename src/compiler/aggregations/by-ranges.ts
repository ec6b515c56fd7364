import { functionOf } from '../../aggregations/function-table.js';
import type { WindowValues } from '../../aggregations/window-values.js';
import type { Aggregation } from '../../definitions/model.js';
import { subquery } from '../../sql/relation.js';
import { type Sql, sql } from '../../sql/sql.js';
import { EVENT_TIME, EventColumns, widestOf, widthOf, windowOf } from './event-columns.js';
import { KeyArrays, termsOf } from './key-arrays.js';
import { foldLabel, resultColumns, type WindowQuery } from './window-query.js';

/**
 * Flags the first and the last event of each run: a series of equal values, each within a window of the one before.
 * A window holds a value exactly when a run of it has begun before the window's end and not ended before its start.
 */
function runEdges(columns: EventColumns, feature: Aggregation): { first: Sql; last: Sql } {
  const over = sql`OVER (${columns.sameValue(feature)} ORDER BY ${EVENT_TIME} ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING)`;
  const edge = (role: string, neighbour: Sql): Sql => {
    const gap = columns.add(
      `gap_${role}_${feature.column}`,
      sql`abs(${neighbour}(toNullable(${EVENT_TIME})) ${over} - ${EVENT_TIME})`,
    );
    return columns.add(
      `${role}_${feature.name}`,
      sql`${columns.counts(feature)} AND ifNull(${gap} > ${widthOf(feature)}, 1)`,
    );
  };
  return { first: edge('opens', sql`lagInFrame`), last: edge('closes', sql`leadInFrame`) };
}

/** How many events lie before the start of an aggregation's window, and how many before its end. */
function windowRanks(arrays: KeyArrays, feature: Aggregation): [start: Sql, end: Sql] {
  return [arrays.rank(`${windowOf(feature)}_start`, sql`t - ${widthOf(feature)}`), arrays.rank('end', sql`t`)];
}

function valuesInRange(columns: EventColumns, arrays: KeyArrays, feature: Aggregation): WindowValues {
  const [start, end] = windowRanks(arrays, feature);
  const counts = columns.counts(feature);
  const series = functionOf(feature).reads === 'flags' ? [counts] : [columns.value(feature), counts];
  const flags = (): Sql => arrays.sorted(counts, series);
  return {
    count: () => sql`(${arrays.flaggedBefore(end, flags())} - ${arrays.flaggedBefore(start, flags())})`,
    distinct: () => {
      const { first, last } = runEdges(columns, feature);
      const begun = arrays.flaggedBefore(end, arrays.sorted(first, [first, last]));
      return sql`${begun} - ${arrays.flaggedBefore(start, arrays.sorted(last, [first, last]))}`;
    },
    fold: (fold) => {
      const terms = termsOf(fold, arrays.sorted(columns.value(feature), series));
      const label = foldLabel(fold, feature);
      if (!fold.byTime) return arrays.reduce(label, `${fold.aggregate}If`, start, end, [terms, flags()]);
      const aggregate = fold.aggregate === 'min' ? 'argMinIf' : 'argMaxIf';
      return arrays.reduce(label, aggregate, start, end, [terms, sql`arrayEnumerate(_hc_positions)`, flags()]);
    },
  };
}

/** The plan for events that count from the moment they happen. It gives `_hc_row` and each `resultColumn`. */
export function byRanges(query: WindowQuery): Sql {
  const columns = new EventColumns(query.log);
  const arrays = new KeyArrays();
  const results = resultColumns(query, (feature) => valuesInRange(columns, arrays, feature));
  const reached = arrays.anyBetween(...windowRanks(arrays, widestOf(query.features)));
  const input = { events: columns.select(query.events), position: EVENT_TIME, asked: query.asked, keys: columns.keys };
  return sql`SELECT
  _hc_row,
  ${results}
FROM ${subquery(arrays.select(input, reached))}`;
}
