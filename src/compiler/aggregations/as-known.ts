import { functionOf } from '../../aggregations/function-table.js';
import { spanning, type Windowed } from '../../aggregations/window-bounds.js';
import type { WindowValues } from '../../aggregations/window-values.js';
import type { Aggregation } from '../../definitions/model.js';
import { ROW } from '../../sql/relation.js';
import { allOf, list, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { CREATED } from '../tables/columns.js';
import { Aliases } from './aliases.js';
import type { CteList } from './cte-list.js';
import { EVENT_TIME, EventColumns } from './event-columns.js';
import { addTotals, foldRows, groupedValues } from './grouped-values.js';
import { KeyArrays, termsOf } from './key-arrays.js';
import { listedValues } from './listed-values.js';
import { REPLACED } from './log-events.js';
import { addResults, foldLabel, resultColumns, type WindowQuery } from './window-query.js';
import { microseconds, windowLabel, windowTimes } from './window-time.js';

// With `--as-known`, a window is not one range of the events in any order. An event may arrive late, and it may stop
// counting early because its id is sent again. So each event gets a lifetime: it counts at the times T where
// `after < T <= last`. Both strategies return the name of a CTE that holds `_hc_row` and each `resultColumn`.

interface Lifetime {
  readonly after: Sql;
  readonly last: Sql;
}

function lifetime(ctes: CteList, columns: EventColumns, window: Windowed): Lifetime {
  const times = windowTimes(ctes, window);
  const windowEnds = times.leaves(EVENT_TIME);
  return {
    after: columns.add('alive_after', sql`greatest(${times.enters(EVENT_TIME)}, ${microseconds(ctes, CREATED)} - 1)`),
    last: columns.add(
      `alive_until_${windowLabel(window)}`,
      sql`least(${windowEnds}, ifNull(${microseconds(ctes, REPLACED)} - 1, ${windowEnds}))`,
    ),
  };
}

/**
 * Shortens each lifetime by the part that earlier events with the same value already cover. At any time, at most one
 * event of each value is then alive, so counting the living events counts the distinct values.
 */
function distinctLifetime(ctes: CteList, columns: EventColumns, feature: Aggregation): Lifetime {
  const { after, last } = lifetime(ctes, columns, feature);
  const earlier = sql`${columns.sameValue(feature)}\nORDER BY ${after} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING`;
  const uncovered = sql`greatest(${after}, max(${last}) OVER (\n  ${earlier}\n))`;
  return { after: columns.add(`alive_after_${feature.name}`, uncovered), last };
}

/** The strategy for keys with few events: each entity row is tested against each event of its key. */
export function byPairs(query: WindowQuery): Sql {
  const { ctes, entityTimes } = query;
  const columns = new EventColumns(query.log);
  const totals = new Aliases();
  const { after, last } = lifetime(ctes, columns, spanning(query.features));
  const results = resultColumns(query, (feature) => {
    const own = lifetime(ctes, columns, feature);
    const begun = own.after === after ? [] : [sql`${own.after} < _hc_at`];
    return groupedValues(columns, totals, feature, allOf([...begun, sql`_hc_at <= ${own.last}`]), sql`_hc_at`);
  });
  const pairs = sql`${columns.addCte(ctes, query.events)} AS events
INNER JOIN ${entityTimes} AS entities USING (${list(columns.keys)})
WHERE ${after} < _hc_at AND _hc_at <= ${last}`;
  const purpose = 'For each entity row, the aggregates of the events that are alive at its time.';
  return addResults(ctes, ROW, results, addTotals(ctes, purpose, ROW, totals, pairs));
}

/**
 * The strategy for keys with many events: a centred interval tree. The root covers all of time, and each node is split
 * at its middle into two halves of length `_hc_half`. A lifetime belongs to the highest node whose middle it spans.
 *
 * At each level of the tree, an entity row's time T lies in one half of one node. In a left half, the node's lifetimes
 * that contain T are those that begin between the start of that half and T. In a right half, they are those that end
 * between T and the end of that half. Either way they are one range of the level's sorted lifetime ends. So a window
 * is one range for each level, and the results for the levels are then combined.
 *
 * An event has another lifetime for each window. The lifetimes for one window are called a track, and get a tree of
 * their own.
 */
export function byLifetimes(query: WindowQuery): Sql {
  const { ctes, entityTimes } = query;
  const columns = new EventColumns(query.log);
  const arrays = new KeyArrays();
  const totals = new Aliases();
  const tracks: Sql[] = [];
  const halfStart = sql`bitAnd(t, -_hc_half)`;
  const start = arrays.rank('start', sql`if(bitAnd(t, _hc_half) = 0, ${halfStart}, t)`);
  const end = arrays.rank('end', sql`if(bitAnd(t, _hc_half) = 0, t, ${halfStart} + _hc_half)`);
  const onTrack = ({ after, last }: Lifetime): Sql => {
    const ends = sql`${after}, ${last}`;
    if (!tracks.some(({ text }) => text === ends.text)) tracks.push(ends);
    return sql`_hc_track = ${tracks.findIndex(({ text }) => text === ends.text) + 1}`;
  };
  const valuesOf = (feature: Aggregation): WindowValues => {
    const included = columns.included(feature);
    const { reads, measuresTime } = functionOf(feature);
    const timed = reads === 'timed values' || measuresTime;
    const series = [...(reads === 'flags' ? [] : [columns.value(feature)]), included, ...(timed ? [EVENT_TIME] : [])];
    const flags = arrays.sorted(included, series);
    const count = sql`(${arrays.flaggedBefore(end, flags)} - ${arrays.flaggedBefore(start, flags)})`;
    const inWindow = (): Sql => onTrack(lifetime(ctes, columns, feature));
    const values = (): Sql => arrays.sorted(columns.value(feature), series);
    const listOf = (items: Sql): Sql =>
      sql`groupArrayArrayIf(${arrays.reduce(`list_${feature.name}`, 'groupArrayIf', start, end, [items, flags])}, ${inWindow()})`;
    return {
      ...listedValues(totals, feature, {
        values: () => listOf(values()),
        timedValues: () => listOf(sql`arrayZip(${arrays.sorted(EVENT_TIME, series)}, ${values()})`),
      }),
      countNaN: () => {
        const nans = arrays.nans(values(), flags);
        const found = sql`${arrays.flaggedBefore(end, nans)} - ${arrays.flaggedBefore(start, nans)}`;
        return totals.of(`nans_for_${feature.name}`, sql`sumIf(${found}, ${inWindow()})`);
      },
      age: (event) => {
        const [ofTimes, ofAges] = event === 'oldest' ? ['minIf', sql`maxIf`] : ['maxIf', sql`minIf`];
        const time = arrays.reduce(`${event}_${feature.name}`, ofTimes, start, end, [
          arrays.sorted(EVENT_TIME, series),
          flags,
        ]);
        return totals.of(
          `age_for_${feature.name}`,
          sql`${ofAges}(${arrays.rowTime()} - ${time}, ${inWindow()} AND ${count} > 0)`,
        );
      },
      count: () => totals.of(`count_for_${feature.name}`, sql`sumIf(${count}, ${inWindow()})`),
      distinct: () =>
        totals.of(
          `distinct_for_${feature.name}`,
          sql`sumIf(${count}, ${onTrack(distinctLifetime(ctes, columns, feature))})`,
        ),
      fold: (fold) => {
        const plain = termsOf(fold, values());
        const terms = fold.byTime ? sql`arrayZip(${arrays.sorted(EVENT_TIME, series)}, ${plain})` : plain;
        const test = sql`${inWindow()} AND ${count} > 0`;
        const variance = fold.aggregate === 'varSampStable';
        const label = foldLabel(fold, feature);
        const part = arrays.reduce(`part_${label}`, `${fold.aggregate}If${variance ? 'State' : ''}`, start, end, [
          terms,
          flags,
        ]);
        if (!variance) return totals.of(label, foldRows(fold, part, test));
        const parts = sql`arraySort((part, half) -> half, groupArrayIf(${part}, ${test}), groupArrayIf(_hc_half, ${test}))`;
        return totals.of(label, sql`arrayReduce('varSampStableIfMerge', ${parts})`);
      },
    };
  };
  const results = resultColumns(query, valuesOf);
  // Every query needs at least one track, and its event columns must be collected before the events' CTE is added.
  if (tracks.length === 0) onTrack(lifetime(ctes, columns, spanning(query.features)));
  const events = columns.addCte(ctes, query.events);
  const lifetimes = list(
    tracks.map((ends, index) => sql`(${index + 1}, ${ends})`),
    ',\n',
  );
  const name = ctes.name('lifetime_ends');
  ctes.append(render('lifetime-ends', { prefix: ctes.prefix, name, events, lifetimes }));
  const parts = [sql`_hc_track`, sql`_hc_half`];
  const input = { events: name, position: sql`_hc_end`, entityTimes, keys: columns.keys, parts };
  const levels = arrays.addCtes(ctes, input, arrays.anyBetween(start, end));
  const purpose = 'For each entity row, the aggregates of all levels of the interval tree, combined.';
  return addResults(ctes, ROW, results, addTotals(ctes, purpose, ROW, totals, levels));
}
