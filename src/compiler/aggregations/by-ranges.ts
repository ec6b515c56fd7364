import { functionOf } from '../../aggregations/function-table.js';
import { spanning, type Windowed } from '../../aggregations/window-bounds.js';
import type { WindowValues } from '../../aggregations/window-values.js';
import type { Aggregation } from '../../definitions/model.js';
import { ROW } from '../../sql/relation.js';
import { type Sql, sql } from '../../sql/sql.js';
import type { CteList } from './cte-list.js';
import { EVENT_TIME, EventColumns } from './event-columns.js';
import { KeyArrays, termsOf } from './key-arrays.js';
import { listedValues } from './listed-values.js';
import { addResults, foldLabel, resultColumns, type WindowQuery } from './window-query.js';
import { windowLabel, windowTimes } from './window-time.js';

/**
 * Flags the first and the last event of each run, for counting distinct values. A run is a series of events with the
 * same value, each at most one window width after the one before. A window contains a value exactly when a run of that
 * value begins before the window's end and does not end before its start. At most one run of a value can do so.
 */
function runEdges(ctes: CteList, columns: EventColumns, feature: Aggregation): { first: Sql; last: Sql } {
  const over = sql`OVER (\n  ${columns.sameValue(feature)}\n  ORDER BY ${EVENT_TIME} ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING\n)`;
  const edge = (role: string, neighbour: Sql): Sql => {
    const gap = columns.add(
      `gap_${role}_${feature.column}`,
      sql`abs(${neighbour}(toNullable(${EVENT_TIME})) ${over} - ${EVENT_TIME})`,
    );
    return columns.add(
      `${role}_${feature.name}`,
      sql`${columns.included(feature)} AND ifNull(${gap} > ${windowTimes(ctes, feature).width()}, 1)`,
    );
  };
  return { first: edge('opens', sql`lagInFrame`), last: edge('closes', sql`leadInFrame`) };
}

/** How many events lie before the start of an aggregation's window, and how many before its end. */
function windowRanks(ctes: CteList, arrays: KeyArrays, window: Windowed): [start: Sql, end: Sql] {
  const [times, label] = [windowTimes(ctes, window), windowLabel(window)];
  return [
    arrays.rank(`${label}_start`, times.start(sql`t`)),
    arrays.rank(window.offset ? `${label}_end` : 'end', times.end(sql`t`)),
  ];
}

function valuesInRange(ctes: CteList, columns: EventColumns, arrays: KeyArrays, feature: Aggregation): WindowValues {
  const [start, end] = windowRanks(ctes, arrays, feature);
  const included = columns.included(feature);
  const series = functionOf(feature).reads === 'flags' ? [included] : [columns.value(feature), included];
  const flags = (): Sql => arrays.sorted(included, series);
  const values = (): Sql => arrays.sorted(columns.value(feature), series);
  const times = sql`arraySort(_hc_positions)`;
  const listOf = (items: Sql): Sql =>
    arrays.reduce(`list_${feature.name}`, 'groupArrayIf', start, end, [items, flags()]);
  return {
    ...listedValues({ of: (_, value) => value }, feature, {
      values: () => listOf(values()),
      timedValues: () => listOf(sql`arrayZip(${times}, ${values()})`),
    }),
    countNaN: () => {
      const nans = arrays.nans(values(), flags());
      return sql`(${arrays.flaggedBefore(end, nans)} - ${arrays.flaggedBefore(start, nans)})`;
    },
    age: (event) =>
      sql`(${arrays.rowTime()} - ${arrays.reduce(`${event}_${feature.name}`, event === 'oldest' ? 'minIf' : 'maxIf', start, end, [times, flags()])})`,
    count: () => sql`(${arrays.flaggedBefore(end, flags())} - ${arrays.flaggedBefore(start, flags())})`,
    distinct: () => {
      const { first, last } = runEdges(ctes, columns, feature);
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

/**
 * The usual strategy, for events that count from the moment they happen: a window is one range of the key's sorted
 * events. Returns the name of a CTE that holds `_hc_row` and each `resultColumn`.
 */
export function byRanges(query: WindowQuery): Sql {
  const { ctes, entityTimes } = query;
  const columns = new EventColumns(query.log);
  const arrays = new KeyArrays();
  const results = resultColumns(query, (feature) => valuesInRange(ctes, columns, arrays, feature));
  const hasEvents = arrays.anyBetween(...windowRanks(ctes, arrays, spanning(query.features)));
  const input = { events: columns.addCte(ctes, query.events), position: EVENT_TIME, entityTimes, keys: columns.keys };
  return addResults(ctes, ROW, results, arrays.addCtes(ctes, input, hasEvents));
}
