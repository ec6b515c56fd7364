import { CREATED, keyColumns, SEQUENCE, TIME } from '../../compiler/tables/columns.js';
import type { History } from '../../compiler/tables/history.js';
import { isLive, type View } from '../../definitions/model.js';
import { isWritable } from '../../definitions/sources/source-kinds.js';
import type { Materialization } from '../../registry/materializations.js';
import type { Instant } from '../../shared/instant.js';
import { allOf, identifier, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { instantLiteral } from '../../values/sql-types.js';

/** The parameters of one run of `verify`. */
export interface Check {
  readonly at: Instant;
  /** A difference that is due to rows after this time is within the allowed lag. */
  readonly excusedAfter?: Instant;
  readonly sample?: number;
  readonly seed: number;
  readonly states: ReadonlyMap<string, Materialization>;
}

/** Unless a log is live, its online aggregations are a snapshot, so they are compared as of its time. */
export function comparedAt({ at, states }: Check, view: View): Instant {
  return view.kind === 'events' && !view.live ? (states.get(view.name)?.end ?? at) : at;
}

export const keyName = (index: number): string => `key_${index}`;

/** A query for the keys to check, named by `keyName`. `online` is the view's stored rows. */
export function keysToCheck(check: Check, { view, from }: History, online: Sql): Sql {
  const state = check.states.get(view.name);
  const at = instantLiteral(comparedAt(check, view));
  const time = view.timestamp ? TIME : instantLiteral(0n);
  const created = view.created ? CREATED : time;
  const covered = state && [
    ...(view.timestamp ? [sql`${TIME} <= ${instantLiteral(state.end)}`] : []),
    ...(view.created ? [sql`${CREATED} <= ${instantLiteral(state.ranAt)}`] : []),
    // A write's sequence number is its time in nanoseconds.
    ...(isWritable(view.source) ? [sql`${SEQUENCE} <= ${state.ranAt * 1000n}`] : []),
  ];
  const timedSeen = view.kind === 'events' ? sql`${TIME} < ${at}` : sql`${TIME} <= ${at}`;
  return render('verify-keys', {
    keys: keyColumns(view).map((column, index) => ({
      column,
      slot: sql`_hc_key_${index}`,
      name: identifier(keyName(index)),
    })),
    at,
    time,
    created,
    history: from,
    online,
    seen: view.timestamp ? timedSeen : sql`true`,
    covered: isLive(view) ? sql`true` : covered ? allOf(covered) : sql`false`,
    recent:
      check.excusedAfter === undefined
        ? sql`false`
        : sql`greatest(${time}, ${created}) > ${instantLiteral(check.excusedAfter)}`,
    // Picks the row that decides a key's verdict: for a table, the newest. For a log, the last event to arrive, since
    // any event can change an aggregation.
    decisive:
      view.kind === 'table' ? sql`(_hc_when, _hc_known)` : sql`(NOT _hc_covered, greatest(_hc_when, _hc_known))`,
    sample: check.sample,
    seed: sql`toUInt64(${check.seed})`,
  });
}
