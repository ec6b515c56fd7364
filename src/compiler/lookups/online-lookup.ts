import { functionOf } from '../../aggregations/function-table.js';
import type { Lookup, Output, Service, View } from '../../definitions/model.js';
import { allOf, comment, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { nullableType, valueLiteral } from '../../values/sql-types.js';
import type { Value } from '../../values/value.js';
import { type JoinPart, lookupName, Outcome, outcomeColumn } from './join-part.js';
import { entityKeyFilter } from './retrieval.js';
import { lookupColumns, outcomeOf, pairByKey } from './table-lookup.js';

/**
 * An output's value for a key with no online row: that of an empty window for a log, and null for a table. A live log
 * gives a row for every key, unless its events are lost.
 */
export function valueOfUnseenKey(view: View, { feature }: Output): Value {
  const aggregation =
    view.kind === 'events' && !view.live ? view.features.find(({ name }) => name === feature) : undefined;
  return aggregation ? functionOf(aggregation).emptyValue : null;
}

/**
 * A lookup of a view's online rows, which `from` gives one per key, with ages measured at `clock`. The aggregations
 * named in `unfilled` are null for every key.
 */
export function onlineLookup(
  service: Service,
  lookup: Lookup,
  index: number,
  view: View,
  from: Sql,
  clock: Sql,
  unfilled: readonly string[],
): JoinPart {
  const name = lookupName(lookup, index);
  const outcome = outcomeColumn(index);
  const shown =
    service.onlineLookback === 'enforce' ? sql`${Outcome.matched}` : sql`${Outcome.matched}, ${Outcome.tooOld}`;
  const select = sql`SELECT ${list(lookupColumns(lookup, view))}\nFROM ${from}\nWHERE ${allOf(entityKeyFilter(lookup, { view }))}`;
  const { join, missed } = pairByKey(lookup, view, name);
  return {
    lookup,
    index,
    queries: [{ name, purpose: comment(`${view.name}: the online row of each key.`), select }],
    join,
    outcome: outcomeOf(lookup, view, name, missed, clock, false),
    value: (output) => {
      if (unfilled.includes(output.feature)) return sql`CAST(NULL AS ${nullableType(output.type)})`;
      const value = sql`if(${outcome} IN (${shown}), ${name}.${identifier(output.feature)}, NULL)`;
      const unseen = valueOfUnseenKey(view, output);
      if (unseen === null) return value;
      return sql`if(${outcome} = ${Outcome.noRow}, ${valueLiteral(unseen, output.type)}, ${value})`;
    },
  };
}
