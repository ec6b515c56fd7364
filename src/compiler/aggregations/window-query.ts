import { functionOf } from '../../aggregations/function-table.js';
import type { Fold, WindowValues } from '../../aggregations/window-values.js';
import { type Aggregation, type EventLog, findNamed } from '../../definitions/model.js';
import { comment, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { nullableType, valueLiteral } from '../../values/sql-types.js';
import { isScalar } from '../../values/value-type.js';
import type { CteList } from './cte-list.js';
import { windowLabel } from './window-time.js';

/** Some aggregations of a log, to be computed at the time of each entity row. */
export interface WindowQuery {
  readonly log: EventLog;
  readonly features: readonly Aggregation[];
  /** The WITH clause that a strategy adds its CTEs to. */
  readonly ctes: CteList;
  /** The name of the CTE from `addLogEvents`. */
  readonly events: Sql;
  /** The name of a CTE of the entity rows: `namedKeys`, `_hc_row`, and `_hc_at` in `microseconds`. None is null. */
  readonly entityTimes: Sql;
}

/** The column of a strategy's result that holds an aggregation. */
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
  const { q, n } = feature;
  const value = functionOf(feature).sql({ values, type, name: `${log.name}:${feature.name}`, q, n });
  return sql`CAST(${value} AS ${nullableType(feature.type)})`;
}

/** Replaces the null that a left join gives for a key with no events by the value of an empty window. */
export function orEmpty(feature: Aggregation, value: Sql): Sql {
  const { emptyValue } = functionOf(feature);
  if (emptyValue === null) return value;
  const empty = valueLiteral(emptyValue, feature.type);
  if (isScalar(feature.type)) return sql`ifNull(${value}, ${empty})`;
  return sql`if(${value} IS NULL, CAST(${empty} AS ${nullableType(feature.type)}), ${value})`;
}

function describe(feature: Aggregation): Sql {
  const where = feature.where === undefined ? '' : `, where ${feature.where.trim()}`;
  return comment(`${feature.function}(${feature.column ?? ''}), window ${windowLabel(feature)}${where}`);
}

/** The `resultColumn` of each feature, for a SELECT list. */
export function resultColumns(
  { log, features }: Pick<WindowQuery, 'log' | 'features'>,
  valuesOf: (feature: Aggregation) => WindowValues,
): Sql {
  const columns = features.map(
    (feature) =>
      sql`-- ${describe(feature)}\n${aggregationValue(log, feature, valuesOf(feature))} AS ${resultColumn(feature)}`,
  );
  return list(columns, ',\n');
}

/** Adds a strategy's last CTE, which holds `groups` and the `resultColumns`, and returns its name. */
export function addResults(ctes: CteList, groups: Sql, results: Sql, from: Sql): Sql {
  const select = sql`SELECT\n  ${groups},\n  ${results}\nFROM ${from}`;
  return ctes.add('results', 'The value of each aggregation.', select);
}
