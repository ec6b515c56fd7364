import { hasExpired, olderThan } from '../../compiler/lookups/join-part.js';
import { rankColumns } from '../../compiler/lookups/table-lookup.js';
import { CREATED, hasValidity, TIME, UNTIL } from '../../compiler/tables/columns.js';
import type { Engine } from '../../engine/engine.js';
import type { OpenLookup } from '../../sources/open-history.js';
import { subquery } from '../../sql/relation.js';
import { allOf, list, type Sql, sql } from '../../sql/sql.js';
import { readTimeline, type Timeline } from './timeline.js';

/** The key and the time to explain. */
export interface Question {
  /** Conditions on the view's key columns. */
  readonly keyFilter: readonly Sql[];
  readonly at: Sql;
  readonly asKnown: boolean;
}

/** A table's rows around the time asked for, each marked by the lookup rules. */
export function tableTimeline(
  engine: Engine,
  { lookup, history }: OpenLookup,
  { keyFilter, at, asKnown }: Question,
): Promise<Timeline> {
  const { view } = history;
  const rank = rankColumns(history);
  const future = view.timestamp && sql`${TIME} > ${at}`;
  const unknown = asKnown ? view.created && sql`${CREATED} > ${at}` : undefined;
  const visible = allOf([future, unknown].flatMap((hidden) => (hidden ? [sql`NOT ${hidden}`] : [])));
  const winnerFirst = list([visible, ...rank].map((column) => sql`(${column}) DESC`));
  const ranked = sql`SELECT *, row_number() OVER (ORDER BY ${winnerFirst}) AS _hc_rank
FROM ${history.from}
WHERE ${allOf(keyFilter)}`;
  return readTimeline(engine, {
    view,
    from: subquery(ranked),
    order: [...rank, sql`_hc_rank DESC`],
    marks: [
      ['in the future', future],
      ['not yet known', unknown],
      ['expired', hasValidity(view) ? hasExpired(UNTIL, at) : undefined],
      ['too old', lookup.lookback === undefined ? undefined : olderThan(TIME, at, lookup.lookback)],
      ['matched', sql`_hc_rank = 1`],
      ['superseded', sql`true`],
    ],
    values: [...new Set(lookup.outputs.map(({ feature }) => feature))],
  });
}
