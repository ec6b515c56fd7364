import { optionalSettings } from '../../aggregations/aggregation-settings.js';
import { computedFields } from '../../definitions/computed-fields.js';
import type { View } from '../../definitions/model.js';
import { digest } from '../../shared/digest.js';
import { identifier, sql } from '../../sql/sql.js';
import { nullableType, plainType } from '../../values/sql-types.js';
import { hasValidity, keyColumns, TIME, UNTIL, VERSION } from './columns.js';
import type { ColumnSpec, TableSpec } from './ddl.js';

/** A ReplacingMergeTree needs a key, so a global series has a constant one. */
const GLOBAL_KEY = sql`_hc_global`;

/** The columns of an online row, in stored order. A static table's time is 1970; a log's is that of its snapshot. */
export function onlineColumns(view: View): ColumnSpec[] {
  return [
    ...view.keys.map(({ name, type }) => ({ name: identifier(name), type: plainType(type) })),
    { name: TIME, type: plainType('timestamp') },
    ...(hasValidity(view) ? [{ name: UNTIL, type: nullableType('timestamp') }] : []),
    ...view.features.map(({ name, type }) => ({ name: identifier(name), type: nullableType(type) })),
    { name: VERSION, type: sql`UInt256` },
  ];
}

/** Read with FINAL, the table gives each key's row of the greatest version, in whatever order the rows arrived. */
export function onlineTableSpec(view: View): TableSpec {
  const keys = keyColumns(view);
  const global = keys.length === 0;
  return {
    purpose: `The newest row of ${view.name} for each key.`,
    columns: [...onlineColumns(view), ...(global ? [{ name: GLOBAL_KEY, type: sql`UInt8 MATERIALIZED 0` }] : [])],
    orderBy: global ? [GLOBAL_KEY] : keys,
    replacingBy: VERSION,
    shardBy: keys,
    // A lookup reads whole rows. A compact part keeps a granule's columns together, in one file and small blocks.
    settings: { index_granularity: 256, min_bytes_for_wide_part: 2 ** 50, old_parts_lifetime: 60 },
  };
}

/** A hash that changes when a view's stored online rows would no longer fit its definition, or would change meaning. */
export function onlineShape(view: View): string {
  const features =
    view.kind === 'table'
      ? view.features.map(({ name, type }) => [name, type])
      : view.features.map((one) => [
          one.name,
          one.type,
          one.function,
          one.column,
          one.window,
          one.where,
          ...optionalSettings(one),
        ]);
  const keys = view.keys.map(({ name, type }) => [name, type]);
  const computed = computedFields(view).map(({ name, sql }) => [name, sql]);
  return digest([keys, !view.timestamp, hasValidity(view), features, ...computed]).slice(0, 12);
}
