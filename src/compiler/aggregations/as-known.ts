import { functionOf } from '../../aggregations/function-table.js';
import type { WindowValues } from '../../aggregations/window-values.js';
import type { Aggregation } from '../../definitions/model.js';
import { subquery } from '../../sql/relation.js';
import { list, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { CREATED } from '../tables/columns.js';
import { Aliases } from './aliases.js';
import { EVENT_TIME, EventColumns, microseconds, widestOf, widthOf, windowOf } from './event-columns.js';
import { foldRows, groupedValues } from './grouped-values.js';
import { KeyArrays, termsOf } from './key-arrays.js';
import { REPLACED } from './log-events.js';
import { foldLabel, resultColumns, type WindowQuery } from './window-query.js';

// As known, a window is not a range of the events in any one order: an event may arrive late, and leave early when
// its id is sent again. Each has a lifetime instead, and counts at the times T where `after < T <= last`.

interface Lifetime {
  readonly after: Sql;
  readonly last: Sql;
}

function lifetime(columns: EventColumns, feature: Aggregation): Lifetime {
  const leaves = sql`${EVENT_TIME} + ${widthOf(feature)}`;
  return {
    after: columns.add('alive_after', sql`greatest(${EVENT_TIME}, ${microseconds(CREATED)} - 1)`),
    last: columns.add(
      `alive_until_${windowOf(feature)}`,
      sql`least(${leaves}, ifNull(${microseconds(REPLACED)} - 1, ${leaves}))`,
    ),
  };
}

/** Cuts from each lifetime what earlier events of the same value cover, so that each value is alive at most once. */
function distinctLifetime(columns: EventColumns, feature: Aggregation): Lifetime {
  const { after, last } = lifetime(columns, feature);
  const earlier = sql`${columns.sameValue(feature)} ORDER BY ${after} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING`;
  return {
    after: columns.add(`alive_after_${feature.name}`, sql`greatest(${after}, max(${last}) OVER (${earlier}))`),
    last,
  };
}

function groupByRow(results: Sql, totals: Aliases, rows: Sql): Sql {
  return render('totals', { groups: sql`_hc_row`, results, totals: list(totals.definitions, ',\n'), rows });
}

/** The plan for keys with few events: each entity row is tested against each event of its key. */
export function byPairs(query: WindowQuery): Sql {
  const columns = new EventColumns(query.log);
  const totals = new Aliases();
  const results = resultColumns(query, (feature) =>
    groupedValues(columns, totals, feature, sql`_hc_at <= ${lifetime(columns, feature).last}`),
  );
  const { after, last } = lifetime(columns, widestOf(query.features));
  const pairs = sql`${subquery(columns.select(query.events))} AS events
INNER JOIN ${subquery(query.asked)} AS asked USING (${list(columns.keys)})
WHERE ${after} < _hc_at AND _hc_at <= ${last}`;
  return groupByRow(results, totals, pairs);
}

/**
 * The plan for keys with many events: an interval tree. Halve all of time again and again, and put each lifetime at the
 * first cut that falls inside it, with the halves on either side `_hc_half` long. An entity row lies in one half of
 * each length. Left of the cut, it sees the lifetimes that begin in that half before it; right of the cut, those that
 * end in that half at or after it. Both are ranges of the sorted ends, so a window is one range for each length.
 */
export function byLifetimes(query: WindowQuery): Sql {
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
    const counts = columns.counts(feature);
    const { reads } = functionOf(feature);
    const series =
      reads === 'flags'
        ? [counts]
        : [columns.value(feature), counts, ...(reads === 'timed values' ? [EVENT_TIME] : [])];
    const flags = arrays.sorted(counts, series);
    const count = sql`(${arrays.flaggedBefore(end, flags)} - ${arrays.flaggedBefore(start, flags)})`;
    const inWindow = (): Sql => onTrack(lifetime(columns, feature));
    return {
      count: () => totals.of(`count_for_${feature.name}`, sql`sumIf(${count}, ${inWindow()})`),
      distinct: () =>
        totals.of(`distinct_for_${feature.name}`, sql`sumIf(${count}, ${onTrack(distinctLifetime(columns, feature))})`),
      fold: (fold) => {
        const values = termsOf(fold, arrays.sorted(columns.value(feature), series));
        const terms = fold.byTime ? sql`arrayZip(${arrays.sorted(EVENT_TIME, series)}, ${values})` : values;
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
  onTrack(lifetime(columns, widestOf(query.features)));
  const events = render('lifetime-ends', {
    events: columns.select(query.events),
    lifetimes: list(tracks.map((ends, index) => sql`(${index + 1}, ${ends})`)),
  });
  const parts = [sql`_hc_track`, sql`_hc_half`];
  const input = { events, position: sql`_hc_end`, asked: query.asked, keys: columns.keys, parts };
  return groupByRow(results, totals, subquery(arrays.select(input, arrays.anyBetween(start, end))));
}
