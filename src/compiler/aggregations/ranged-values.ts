import { functionOf } from '../../aggregations/function-table.js';
import type { Windowed } from '../../aggregations/window-bounds.js';
import type { WindowValues } from '../../aggregations/window-values.js';
import type { Aggregation } from '../../definitions/model.js';
import { type Sql, sql } from '../../sql/sql.js';
import { gather } from './array-steps.js';
import type { CteList } from './cte-list.js';
import { type EventColumns, includesAll } from './event-columns.js';
import { flagged, type KeyArrays, lastOfRanges, ROW_COUNT, termsOf } from './key-arrays.js';
import { change, mostFrequentCodes } from './most-frequent.js';
import { type Ranges, sortedPairs } from './order-statistics.js';
import { runEdges } from './run-edges.js';
import { valueCodes } from './value-codes.js';
import { foldLabel } from './window-query.js';
import { windowLabel, windowTimes } from './window-time.js';

type Bound = readonly [label: string, bound: Sql];

function windowBounds(ctes: CteList, window: Windowed): [start: Bound, end: Bound] {
  const [times, label] = [windowTimes(ctes, window), windowLabel(window)];
  return [
    [`${label}_start`, times.start(sql`t`)],
    [window.offset ? `${label}_end` : 'end', times.end(sql`t`)],
  ];
}

/** How many events lie before the start of a window, and how many before its end. */
export function windowRanks(ctes: CteList, arrays: KeyArrays, window: Windowed): [start: Sql, end: Sql] {
  const [start, end] = windowBounds(ctes, window);
  return [window.window === undefined ? arrays.firstRank() : arrays.rank(...start), arrays.rank(...end)];
}

/** Events that are in no entity row's window are dropped first, which in a sparse log is most of them. */
function mostFrequent(ctes: CteList, arrays: KeyArrays, feature: Aggregation, values: Sql, flags: Sql): Sql {
  const { steps } = arrays;
  const { name } = feature;
  const [start, end] = windowBounds(ctes, feature);
  const [enters, leaves] = [arrays.rowsBefore(...end), arrays.rowsBefore(...start)];
  const used = steps.add(
    `used_${name}`,
    'Whether each event counts for some entity row.',
    sql`arrayMap((flag, a, b) -> flag AND a < b, ${flags}, ${enters}, ${leaves})`,
  );
  const kept = steps.add(`kept_${name}`, 'The values of those events.', flagged(values, used));
  const { codes, decode } = valueCodes(steps, name, kept);
  const changes = (rows: Sql, sign: Sql): Sql =>
    sql`arrayMap((code, row) -> ${change(sql`code`, sql`row`, sign)}, ${codes}, ${flagged(rows, used)})`;
  const all = sql`arrayConcat(\n  ${changes(enters, sql`1`)},\n  ${changes(leaves, sql`0`)}\n)`;
  return arrays.answer(`mode_for_${name}`, decode(mostFrequentCodes(steps, name, all, ROW_COUNT)));
}

/** The values of a window that is one range of the key's sorted events. */
export function rangedValues(
  ctes: CteList,
  columns: EventColumns,
  arrays: KeyArrays,
  feature: Aggregation,
): WindowValues {
  const { steps } = arrays;
  const { name } = feature;
  const { reads } = functionOf(feature);
  const [start, end] = windowRanks(ctes, arrays, feature);
  const series = (): Sql[] => [...(reads === 'flags' ? [] : [columns.value(feature)]), columns.included(feature)];
  const sorted = (column: Sql): Sql => arrays.sorted(column, series(), reads === 'value counts');
  const flags = (): Sql => sorted(columns.included(feature));
  const values = (): Sql => sorted(columns.value(feature));
  const between = (marks: Sql): Sql => arrays.flaggedBetween(start, end, marks);
  const counted = (items: Sql): Sql =>
    includesAll(feature) ? items : steps.add(`counted_${name}`, 'Only the events that count.', flagged(items, flags()));
  const countedBefore = (rank: Sql): Sql =>
    includesAll(feature)
      ? rank
      : steps.add(`bound_${name}`, 'How many of them are before a bound.', gather(sql`arrayCumSum(${flags()})`, rank));
  const ranges = (): Ranges => ({ from: countedBefore(start), to: countedBefore(end) });
  return {
    count: () =>
      includesAll(feature)
        ? arrays.answer(`events_in_${windowLabel(feature)}`, sql`arrayMap((a, b) -> b - a, ${start}, ${end})`)
        : between(flags()),
    countNaN: () => between(arrays.nans(values(), flags())),
    distinct: () => {
      const { first, last } = runEdges(ctes, columns, feature);
      const begun = arrays.flaggedBefore(end, arrays.sorted(first, [first, last]));
      return sql`${begun} - ${arrays.flaggedBefore(start, arrays.sorted(last, [first, last]))}`;
    },
    fold: (fold) => {
      const terms = termsOf(fold, values());
      const label = foldLabel(fold, feature);
      if (!fold.byTime) return arrays.reduce(label, `${fold.aggregate}If`, start, end, [terms, flags()]);
      const aggregate = fold.aggregate === 'min' ? 'argMinIf' : 'argMaxIf';
      return arrays.reduce(label, aggregate, start, end, [terms, sql`arrayEnumerate(_hc_positions)`, flags()]);
    },
    sortedPair: (index) => {
      const [low, high] = sortedPairs(steps, name, { values: counted(values()), added: ranges() }, index);
      return [arrays.answer(`low_for_${name}`, low), arrays.answer(`high_for_${name}`, high)];
    },
    mostFrequent: () => mostFrequent(ctes, arrays, feature, values(), flags()),
    newest: (limit) => {
      const { from, to } = ranges();
      const found = lastOfRanges(counted(values()), from, to, limit);
      return sql`arrayReverse(${arrays.answer(`newest_for_${name}`, found)})`;
    },
    age: (event) => {
      const index = event === 'newest' ? countedBefore(end) : sql`arrayMap(n -> n + 1, ${countedBefore(start)})`;
      const time = arrays.answer(`${event}_for_${name}`, gather(counted(sql`arraySort(_hc_positions)`), index));
      return sql`(${arrays.rowTime()} - ${time})`;
    },
  };
}
