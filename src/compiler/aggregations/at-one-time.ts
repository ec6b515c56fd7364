import type { Fold, WindowValues } from '../../aggregations/window-values.js';
import type { Aggregation, EventLog } from '../../definitions/model.js';
import { subquery } from '../../sql/relation.js';
import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { Aliases } from './aliases.js';
import { EVENT_TIME, EventColumns, microseconds, widthOf } from './event-columns.js';
import { groupedValues } from './grouped-values.js';
import { termsOf } from './key-arrays.js';
import { resultColumns } from './window-query.js';

/**
 * Adds floats in the very order that `byRanges` would, so that online and training values have the same bits. That
 * order depends on the window's place in the key's tree, so blanks stand in for the events before it. The places
 * repeat with any power of two beyond half the window's length, so few blanks are needed.
 */
function foldAsRange(columns: EventColumns, totals: Aliases, feature: Aggregation, within: Sql, fold: Fold): Sql {
  const series = [EVENT_TIME, columns.value(feature), columns.counts(feature)];
  const arrays = series.map((column) => sql`groupArrayIf(${column}, ${within})`);
  const sorted = totals.of(`series_for_${feature.name}`, sql`arraySort(arrayZip(${list(arrays)}))`);
  const blanks = totals.of(
    `blanks_for_${feature.name}`,
    sql`range(countIf(NOT (${within})) % roundToExp2(greatest(length(${sorted}), 1)))`,
  );
  const padded = (array: Sql): Sql => sql`arrayConcat(arrayMap(x -> 0, ${blanks}), ${array})`;
  const range = sql`[(length(${blanks}) + 1, length(${sorted}))]`;
  const terms = [termsOf(fold, sql`${sorted}.2`), sql`${sorted}.3`].map(padded);
  return sql`arrayReduceInRanges(${literal(`${fold.aggregate}If`)}, ${range}, ${list(terms)})[1]`;
}

/** The plan for every key at one time. It gives `namedKeys` and each `resultColumn`, for the keys seen before `at`. */
export function atOneTime(log: EventLog, events: Sql, at: Sql): Sql {
  const columns = new EventColumns(log);
  const totals = new Aliases();
  const results = resultColumns({ log, features: log.features }, (feature): WindowValues => {
    const within = sql`${EVENT_TIME} >= ${microseconds(at)} - ${widthOf(feature)}`;
    const values = groupedValues(columns, totals, feature, within);
    return {
      ...values,
      fold: (fold) => (fold.rounds ? foldAsRange(columns, totals, feature, within, fold) : values.fold(fold)),
    };
  });
  return render('totals', {
    groups: list(columns.keys),
    results,
    totals: list(totals.definitions, ',\n'),
    rows: sql`${subquery(columns.select(events))}\nWHERE ${EVENT_TIME} < ${microseconds(at)}`,
  });
}
