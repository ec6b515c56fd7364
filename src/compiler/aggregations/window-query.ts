import { functionOf } from '../../aggregations/function-table.js';
import type { Fold, WindowValues } from '../../aggregations/window-values.js';
import { type Aggregation, type EventLog, findNamed } from '../../definitions/model.js';
import { comment, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { nullableType, valueLiteral } from '../../values/sql-types.js';
import { windowOf } from './event-columns.js';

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

/** Names a fold's result, for people who read the SQL. */
export function foldLabel({ aggregate }: Fold, feature: Aggregation): string {
  return `${aggregate}_for_${feature.name}`;
}

/** An aggregation's value, of its `nullableType`. */
function aggregationValue(log: EventLog, feature: Aggregation, values: WindowValues): Sql {
  const type = feature.column === undefined ? feature.type : findNamed(log.columns, feature.column, 'column').type;
  const value = functionOf(feature).sql({ values, type, name: `${log.name}:${feature.name}` });
  return sql`CAST(${value} AS ${nullableType(feature.type)})`;
}

/** Replaces the null that a left join gives for a key with no events by the value of an empty window. */
export function orEmpty(feature: Aggregation, value: Sql): Sql {
  const { emptyValue } = functionOf(feature);
  return emptyValue === null ? value : sql`ifNull(${value}, ${valueLiteral(emptyValue, feature.type)})`;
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
