import { functionOf } from '../../aggregations/function-table.js';
import type { WindowValues } from '../../aggregations/window-values.js';
import type { Aggregation } from '../../definitions/model.js';
import { type Sql, sql } from '../../sql/sql.js';
import type { Aliases } from './aliases.js';
import { gather } from './array-steps.js';
import type { CteList } from './cte-list.js';
import { EVENT_TIME, type EventColumns } from './event-columns.js';
import { foldRows } from './grouped-values.js';
import { flagged, type KeyArrays, ROW_COUNT, termsOf } from './key-arrays.js';
import { distinctLifetime, lifetime, type Tracks } from './lifetimes.js';
import { newestOf } from './listed-values.js';
import { change, mostFrequentCodes } from './most-frequent.js';
import { sortedPairs } from './order-statistics.js';
import { valueCodes } from './value-codes.js';
import { foldLabel } from './window-query.js';

/** The parts of the query that `byLifetimes` builds. */
export interface Tree {
  readonly ctes: CteList;
  readonly columns: EventColumns;
  readonly arrays: KeyArrays;
  /** The aggregates that combine an entity row's levels. */
  readonly totals: Aliases;
  readonly tracks: Tracks;
  /** The ranks between which a level holds the events that are alive, and the bound that gives the second. */
  readonly start: Sql;
  readonly end: Sql;
  readonly endBound: Sql;
}

/**
 * The results that cannot be put together from a tree's levels. They read a whole track, where the events alive at T are
 * those whose lifetimes began before T, less those whose lifetimes ended before it.
 */
function wholeTrackValues(tree: Tree, feature: Aggregation): Pick<WindowValues, 'sortedPair' | 'mostFrequent'> {
  const { ctes, columns, arrays, totals, tracks } = tree;
  const { steps } = arrays;
  const { name } = feature;
  const onTrack = (): Sql => tracks.pick(lifetime(ctes, columns, feature), true);
  const sorted = (column: Sql): Sql =>
    arrays.sorted(column, [columns.value(feature), columns.included(feature), sql`_hc_begins`]);
  const marked = (label: string, purpose: string, test: Sql): Sql =>
    steps.add(
      `${label}_${name}`,
      purpose,
      sql`arrayMap((flag, begins) -> flag AND ${onTrack()} AND ${test}, ${sorted(columns.included(feature))}, ${sorted(sql`_hc_begins`)})`,
    );
  const result = (label: string, items: Sql): Sql =>
    totals.of(`${label}_for_${name}`, sql`anyIf(${arrays.answer(`part_${label}_${name}`, items)}, ${onTrack()})`);
  return {
    sortedPair: (index) => {
      const begins = marked('begins', 'Flags the beginning of each lifetime that counts.', sql`begins`);
      const ends = marked('ends', 'Flags the end of each lifetime that counts.', sql`NOT begins`);
      const all = sorted(columns.value(feature));
      const values = steps.add(
        `both_${name}`,
        'The values in the order in which their lifetimes begin, and again in the order in which they end.',
        sql`arrayConcat(${flagged(all, begins)}, ${flagged(all, ends)})`,
      );
      const middle = sql`arrayWithConstant(${ROW_COUNT}, arraySum(${begins}))`;
      const before = (flags: Sql): Sql => gather(sql`arrayCumSum(${flags})`, tree.end);
      const added = { from: sql`arrayWithConstant(${ROW_COUNT}, 0)`, to: before(begins) };
      const removed = { from: middle, to: sql`arrayMap((a, b) -> a + b, ${middle}, ${before(ends)})` };
      const [low, high] = sortedPairs(steps, name, { values, added, removed }, index);
      return [result('low', low), result('high', high)];
    },
    mostFrequent: () => {
      const used = marked('used', 'Flags both ends of each lifetime that counts.', sql`1`);
      const kept = steps.add(`kept_${name}`, 'Their values.', flagged(sorted(columns.value(feature)), used));
      const { codes, decode } = valueCodes(steps, name, kept);
      const changes = sql`arrayMap(
  (code, row, begins) -> ${change(sql`code`, sql`row`, sql`begins`)},
  ${codes},
  ${flagged(arrays.rowsBefore('end', tree.endBound), used)},
  ${flagged(sorted(sql`_hc_begins`), used)}
)`;
      return result('mode', decode(mostFrequentCodes(steps, name, changes, ROW_COUNT)));
    },
  };
}

/** The values of a window whose events are one range of each level of an interval tree. */
export function treeValues(tree: Tree, feature: Aggregation): WindowValues {
  const { ctes, columns, arrays, totals, tracks, start, end } = tree;
  const { name } = feature;
  const included = columns.included(feature);
  const { reads, measuresTime } = functionOf(feature);
  const timed = reads === 'timed values' || measuresTime;
  const series = [...(reads === 'flags' ? [] : [columns.value(feature)]), included, ...(timed ? [EVENT_TIME] : [])];
  const flags = arrays.sorted(included, series);
  const values = (): Sql => arrays.sorted(columns.value(feature), series);
  const times = (): Sql => arrays.sorted(EVENT_TIME, series);
  const between = (marks: Sql): Sql => arrays.flaggedBetween(start, end, marks);
  const count = between(flags);
  const inWindow = (): Sql => tracks.pick(lifetime(ctes, columns, feature));
  const hasPart = (): Sql => sql`${inWindow()} AND ${count} > 0`;
  const partOf = (label: string, aggregate: string, terms: Sql): Sql =>
    arrays.reduce(`part_${label}`, aggregate, start, end, [terms, flags]);
  return {
    ...wholeTrackValues(tree, feature),
    count: () => totals.of(`count_for_${name}`, sql`sumIf(${count}, ${inWindow()})`),
    countNaN: () => totals.of(`nans_for_${name}`, sql`sumIf(${between(arrays.nans(values(), flags))}, ${inWindow()})`),
    distinct: () =>
      totals.of(`distinct_for_${name}`, sql`sumIf(${count}, ${tracks.pick(distinctLifetime(ctes, columns, feature))})`),
    fold: (fold) => {
      const plain = termsOf(fold, values());
      const terms = fold.byTime ? sql`arrayZip(${times()}, ${plain})` : plain;
      const variance = fold.aggregate === 'varSampStable';
      const label = foldLabel(fold, feature);
      const part = partOf(label, `${fold.aggregate}If${variance ? 'State' : ''}`, terms);
      if (!variance) return totals.of(label, foldRows(fold, part, hasPart()));
      const parts = sql`arraySort((part, half) -> half, groupArrayIf(${part}, ${hasPart()}), groupArrayIf(_hc_half, ${hasPart()}))`;
      return totals.of(label, sql`arrayReduce('varSampStableIfMerge', ${parts})`);
    },
    newest: (limit) => {
      const { codes } = valueCodes(arrays.steps, name, values());
      // A partial result keeps the least items, so each starts with its time and its value's code, negated.
      const items = sql`arrayMap((time, code, x) -> (-time, -toInt64(code), x), ${times()}, ${codes}, ${values()})`;
      const part = partOf(`newest_${name}`, `groupArraySortedIf(${limit})`, items);
      const timedValues = sql`arrayMap(item -> (-item.1, item.3), groupArrayArrayIf(${part}, ${inWindow()}))`;
      return totals.of(`newest_for_${name}`, newestOf(timedValues, limit));
    },
    age: (event) => {
      const [ofTimes, ofAges] = event === 'oldest' ? ['minIf', sql`maxIf`] : ['maxIf', sql`minIf`];
      const age = sql`${arrays.rowTime()} - ${partOf(`${event}_${name}`, ofTimes, times())}`;
      return totals.of(`age_for_${name}`, sql`${ofAges}(${age}, ${hasPart()})`);
    },
  };
}
