import { spanning } from '../../aggregations/window-bounds.js';
import { ROW } from '../../sql/relation.js';
import { allOf, list, type Sql, sql } from '../../sql/sql.js';
import { Aliases } from './aliases.js';
import { EventColumns } from './event-columns.js';
import { addTotals, groupedValues } from './grouped-values.js';
import { KeyArrays } from './key-arrays.js';
import { lifetime, Tracks } from './lifetimes.js';
import { treeValues } from './tree-values.js';
import { addResults, resultColumns, type WindowQuery } from './window-query.js';

// The two strategies for `--as-known`, under which each event counts for its `lifetime`. Both return the name of a CTE
// that holds `_hc_row` and each `resultColumn`.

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
 * Each track gets a tree of its own.
 */
export function byLifetimes(query: WindowQuery): Sql {
  const { ctes, entityTimes } = query;
  const [columns, arrays, totals, tracks] = [new EventColumns(query.log), new KeyArrays(), new Aliases(), new Tracks()];
  const halfStart = sql`bitAnd(t, -_hc_half)`;
  const start = arrays.rank('start', sql`if(bitAnd(t, _hc_half) = 0, ${halfStart}, t)`);
  const endBound = sql`if(bitAnd(t, _hc_half) = 0, t, ${halfStart} + _hc_half)`;
  const end = arrays.rank('end', endBound);
  const tree = { ctes, columns, arrays, totals, tracks, start, end, endBound };
  const results = resultColumns(query, (feature) => treeValues(tree, feature));
  const events = tracks.addCtes(ctes, columns.addCte(ctes, query.events));
  const parts = [sql`_hc_track`, sql`_hc_half`];
  const input = { events, position: sql`_hc_end`, entityTimes, keys: columns.keys, parts };
  const levels = arrays.addCtes(ctes, input, arrays.anyBetween(start, end));
  const purpose = 'For each entity row, the aggregates of all levels of the interval tree, combined.';
  return addResults(ctes, ROW, results, addTotals(ctes, purpose, ROW, totals, levels));
}
