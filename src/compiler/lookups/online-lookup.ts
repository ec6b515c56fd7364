import type { Lookup, Output, Service, View } from '../../definitions/model.js';
import { allOf, comment, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { type JoinPart, lookupName, Outcome, outcomeColumn } from './join-part.js';
import { entityKeyFilter } from './retrieval.js';
import { lookupColumns, outcomeOf, pairByKey } from './table-lookup.js';

/** A count over no events is 0, so a key that a log has never seen counts 0 too. */
export function isCount(view: View, { feature }: Output): boolean {
  return view.kind === 'events' && view.features.some((f) => f.name === feature && f.function.startsWith('count'));
}

/** A lookup of a view's online rows, which `from` gives one per key, with ages measured at `clock`. */
export function onlineLookup(
  service: Service,
  lookup: Lookup,
  index: number,
  view: View,
  from: Sql,
  clock: Sql,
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
      const value = sql`if(${outcome} IN (${shown}), ${name}.${identifier(output.feature)}, NULL)`;
      return isCount(view, output) ? sql`if(${outcome} = ${Outcome.noRow}, toInt64(0), ${value})` : value;
    },
  };
}
