import type { Aggregation, Output } from '../../definitions/model.js';
import type { OpenLookup } from '../../sources/open-history.js';
import { type Sql, sql } from '../../sql/sql.js';
import { isNumeric } from '../../values/value-type.js';
import { roundedAggregation } from '../verify/live-rounding.js';
import { SHARE_OF_MAGNITUDE } from '../verify/same-value.js';
import { columnOf, historicalName, servedName } from './replay.js';

// The allowance of `verify/live-rounding.ts`, for rows that each have a time of their own.

const EXTREMES = ['min', 'max'] as const;

const extremeName = (extreme: string, name: string): string => `${extreme} behind ${name}`;

/** For a live log, a lookup of the least and greatest value in the window of each feature that may be rounded. */
export function extremesOf({ lookup, history }: OpenLookup): OpenLookup[] {
  const { view } = history;
  if (view.kind !== 'events') return [];
  const features: Aggregation[] = [];
  const outputs: Output[] = [];
  for (const output of lookup.outputs) {
    const { column, window, offset, where } = roundedAggregation(view, output) ?? {};
    const type = view.columns.find((one) => one.name === column)?.type;
    if (!type || !isNumeric(type)) continue;
    for (const extreme of EXTREMES) {
      const own = { name: `extreme_${features.length}`, type };
      features.push({ ...own, function: extreme, column, window, offset, where });
      outputs.push({ name: extremeName(extreme, output.name), feature: own.name, type: own.type });
    }
  }
  return outputs.length === 0
    ? []
    : [{ lookup: { ...lookup, outputs }, history: { ...history, view: { ...view, features } } }];
}

/** Whether an output differs by rounding alone, in rows to which `extremes` have been joined. */
export function differsByRounding(extremes: readonly OpenLookup[], name: string): Sql {
  if (!extremes.some(({ lookup }) => lookup.outputs.some((one) => one.name === extremeName('min', name))))
    return sql`false`;
  const size = (extreme: string): Sql => sql`abs(toFloat64(${columnOf(extremeName(extreme, name))}))`;
  const allowed = sql`${SHARE_OF_MAGNITUDE} * greatest(${size('min')}, ${size('max')})`;
  return sql`isFinite(${allowed}) AND abs(${columnOf(servedName(name))} - ${columnOf(historicalName(name))}) <= ${allowed}`;
}
