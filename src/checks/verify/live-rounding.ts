import { functionOf } from '../../aggregations/function-table.js';
import { boundsOf } from '../../aggregations/window-bounds.js';
import { keyColumns, TIME } from '../../compiler/tables/columns.js';
import { type Aggregation, findNamed, isLive, type Output, type View } from '../../definitions/model.js';
import { toMicroseconds } from '../../shared/duration.js';
import type { Instant } from '../../shared/instant.js';
import type { OpenLookup } from '../../sources/open-history.js';
import { subquery } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { isFloat } from '../../values/value-type.js';
import { SHARE_OF_MAGNITUDE } from './same-value.js';
import { keyName } from './verify-keys.js';

// A live log adds floats in another order than training does. Where large values cancel, as a charge and its refund
// do, the two results differ by a share of those values, which can be far more than a share of the result.

/** The aggregation behind an output, if it is a live log's and adds up a column's values. */
export function roundedAggregation(view: View, output: Output): (Aggregation & { column: string }) | undefined {
  if (!isLive(view) || !isFloat(output.type)) return undefined;
  const feature = findNamed(view.features, output.feature, 'aggregation');
  const { rounds, measuresTime } = functionOf(feature);
  return rounds && !measuresTime && feature.column !== undefined ? { ...feature, column: feature.column } : undefined;
}

/** Adds to the compared keys how far each output may be off. `slacks` has a column for the outputs that may be. */
export function withRoundingSlack(
  { lookup, history: { view, from } }: OpenLookup,
  compared: Sql,
  at: Instant,
): { rows: Sql; slacks: (Sql | undefined)[] } {
  const sums = lookup.outputs.map((output) => {
    const feature = roundedAggregation(view, output);
    if (!feature) return undefined;
    const { start, end } = boundsOf(feature);
    const [size, time] = [sql`abs(toFloat64(${identifier(feature.column)}))`, sql`toUnixTimestamp64Micro(${TIME})`];
    const since = start === undefined ? [] : [sql`${time} >= ${at - toMicroseconds(start)}`];
    const counted = allOf([sql`isFinite(${size})`, sql`${time} < ${at - toMicroseconds(end)}`, ...since]);
    return sql`ifNull(sumIf(${size} * ${SHARE_OF_MAGNITUDE}, ${counted}), 0)`;
  });
  const slacks = sums.map((sum, index) => sum && sql`_hc_slack_${index}`);
  const columns = sums.flatMap((sum, index) => (sum ? [sql`${sum} AS _hc_slack_${index}`] : []));
  if (columns.length === 0) return { rows: compared, slacks };
  const keys = keyColumns(view);
  const named = keys.map((key, index) => sql`${key} AS _hc_key_${index}`);
  const grouping = keys.length > 0 ? sql` GROUP BY ${list(keys)}` : sql``;
  const sizes = subquery(sql`SELECT ${list([...named, ...columns])} FROM ${from}${grouping}`);
  const on = allOf(keys.map((_, index) => sql`${identifier(keyName(index))} = _hc_key_${index}`));
  const join = keys.length > 0 ? sql`LEFT JOIN ${sizes} AS _hc_sizes ON ${on}` : sql`CROSS JOIN ${sizes} AS _hc_sizes`;
  return { rows: subquery(sql`SELECT * FROM (SELECT * FROM ${compared}) AS _hc_compared ${join}`), slacks };
}
