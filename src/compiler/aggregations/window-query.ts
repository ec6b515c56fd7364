import type { Aggregation, EventLog } from '../../definitions/model.js';
import { comment, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { windowOf } from './event-columns.js';
import { aggregationValue, type WindowValues } from './functions.js';

/** Some aggregations of a log, wanted at the times of entity rows. */
export interface WindowQuery {
  readonly log: EventLog;
  readonly features: readonly Aggregation[];
  /** A query of `logEvents`. */
  readonly events: Sql;
  /** A query for `namedKeys`, `_hc_row`, and the time `_hc_at` in `microseconds`. None of them is null. */
  readonly asked: Sql;
}

/** The column of a plan's result that holds an aggregation. */
export function resultColumn({ name }: Aggregation): Sql {
  return identifier(`_hc_result_${name}`);
}

function meaning(feature: Aggregation): Sql {
  const where = feature.where === undefined ? '' : `, where ${feature.where.trim()}`;
  return comment(`${feature.function}(${feature.column ?? ''}), window ${windowOf(feature)}${where}`);
}

/** The `resultColumn` of each feature, for a SELECT list. */
export function resultColumns(
  { log, features }: Pick<WindowQuery, 'log' | 'features'>,
  valuesOf: (feature: Aggregation) => WindowValues,
): Sql {
  const columns = features.map(
    (feature) =>
      sql`-- ${meaning(feature)}\n${aggregationValue(log, feature, valuesOf(feature))} AS ${resultColumn(feature)}`,
  );
  return list(columns, ',\n');
}
