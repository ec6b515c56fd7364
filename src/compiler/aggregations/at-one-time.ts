import type { Fold, WindowValues } from '../../aggregations/window-values.js';
import type { Aggregation, EventLog } from '../../definitions/model.js';
import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { Aliases } from './aliases.js';
import type { CteList } from './cte-list.js';
import { EVENT_TIME, EventColumns } from './event-columns.js';
import { addTotals, groupedValues } from './grouped-values.js';
import { termsOf } from './key-arrays.js';
import { addResults, foldLabel, resultColumns } from './window-query.js';
import { microseconds, windowLabel, windowTimes } from './window-time.js';

/** Whether an event is at or after a window's start, and whether it is before the window's end too. */
interface WindowTests {
  readonly begun: Sql;
  readonly within: Sql;
}

/**
 * Adds floats in exactly the order that `byRanges` does, so that online and training values are equal to the last bit.
 * That order depends on where the window starts in the key's array of events, so the window is padded with zeros in
 * place of the earlier events. Only the start modulo a power of two above half the window's length matters, so the
 * padding is always shorter than the window.
 */
function foldAsRange(
  columns: EventColumns,
  totals: Aliases,
  feature: Aggregation,
  { begun, within }: WindowTests,
  fold: Fold,
): Sql {
  const series = [EVENT_TIME, columns.value(feature), columns.included(feature)];
  const arrays = series.map((column) => sql`groupArrayIf(${column}, ${within})`);
  const sorted = totals.of(`series_for_${feature.name}`, sql`arraySort(arrayZip(${list(arrays)}))`);
  const padding = totals.of(
    `padding_for_${feature.name}`,
    sql`range(countIf(NOT (${begun})) % roundToExp2(greatest(length(${sorted}), 1)))`,
  );
  const padded = (array: Sql): Sql => sql`arrayConcat(arrayMap(x -> 0, ${padding}), ${array})`;
  const range = sql`[(length(${padding}) + 1, length(${sorted}))]`;
  const terms = [termsOf(fold, sql`${sorted}.2`), sql`${sorted}.3`].map(padded);
  const inputs = list([literal(`${fold.aggregate}If`), range, ...terms], ',\n');
  return totals.of(foldLabel(fold, feature), sql`arrayReduceInRanges(\n  ${inputs}\n)[1]`);
}

/**
 * The strategy for `materialize`, which wants every key at the one time `at`. Returns the name of a CTE that holds
 * `namedKeys` and each `resultColumn`, for the keys that have an event before that time.
 */
export function atOneTime(ctes: CteList, log: EventLog, events: Sql, at: Sql): Sql {
  const end = ctes.constant('at', microseconds(ctes, at));
  const columns = new EventColumns(log);
  const totals = new Aliases();
  const results = resultColumns({ log, features: log.features }, (feature): WindowValues => {
    const window = windowLabel(feature);
    const times = windowTimes(ctes, feature);
    const begun = sql`${EVENT_TIME} >= ${ctes.constant(`start_of_${window}`, times.start(end))}`;
    const within = feature.offset ? sql`${begun} AND ${EVENT_TIME} < ${times.end(end)}` : begun;
    const values = groupedValues(columns, totals, feature, within, end);
    return {
      ...values,
      fold: (fold) =>
        fold.rounds ? foldAsRange(columns, totals, feature, { begun, within }, fold) : values.fold(fold),
    };
  });
  const keys = list(columns.keys);
  const rows = sql`${columns.addCte(ctes, events)}\nWHERE ${EVENT_TIME} < ${end}`;
  return addResults(
    ctes,
    keys,
    results,
    addTotals(ctes, 'For each key, the aggregates of its windows.', keys, totals, rows),
  );
}
