import { spanning } from '../../aggregations/window-bounds.js';
import { ROW } from '../../sql/relation.js';
import type { Sql } from '../../sql/sql.js';
import { EVENT_TIME, EventColumns } from './event-columns.js';
import { KeyArrays } from './key-arrays.js';
import { rangedValues, windowRanks } from './ranged-values.js';
import { addResults, resultColumns, type WindowQuery } from './window-query.js';

/**
 * The usual strategy, for events that count from the moment they happen: a window is one range of the key's sorted
 * events. Returns the name of a CTE that holds `_hc_row` and each `resultColumn`.
 */
export function byRanges(query: WindowQuery): Sql {
  const { ctes, entityTimes } = query;
  const columns = new EventColumns(query.log);
  const arrays = new KeyArrays();
  const results = resultColumns(query, (feature) => rangedValues(ctes, columns, arrays, feature));
  const hasEvents = arrays.anyBetween(...windowRanks(ctes, arrays, spanning(query.features)));
  const input = { events: columns.addCte(ctes, query.events), position: EVENT_TIME, entityTimes, keys: columns.keys };
  return addResults(ctes, ROW, results, arrays.addCtes(ctes, input, hasEvents));
}
