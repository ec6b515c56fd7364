import type { Lookup, View } from '../../definitions/model.js';
import { formatDuration } from '../../shared/duration.js';
import { present } from '../../shared/errors.js';
import { allOf, comment, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { isInteger } from '../../values/value-type.js';
import { CREATED, hasValidity, keyColumns, SEQUENCE, TIME, UNTIL } from '../tables/columns.js';
import type { History } from '../tables/history.js';
import {
  ENTITY_ROWS,
  entityColumn,
  hasExpired,
  incompleteCondition,
  type JoinPart,
  type JoinScope,
  lookupName,
  Outcome,
  olderThan,
  outcomeColumn,
} from './join-part.js';
import { inBundle } from './key-bundle.js';

/**
 * 1 on every row of a lookup, so it is 0 after a join that found no match. It is also the join key of a view with no
 * keys.
 */
const FOUND = sql`_hc_found`;
/** In an as-known lookup, the first time at which a row could be the match. */
const VISIBLE = sql`_hc_visible`;

/** The columns that rank the rows of one key, by the lookup rules: the greatest wins. */
export function rankColumns({ view, distinct }: History): Sql[] {
  return [...(view.timestamp ? [TIME] : []), ...(view.created ? [CREATED] : []), ...(distinct ? [] : [SEQUENCE])];
}

/** The columns that a lookup reads of each row. */
export function lookupColumns(lookup: Lookup, view: View): Sql[] {
  return [
    ...keyColumns(view),
    ...(view.timestamp ? [TIME] : []),
    ...(hasValidity(view) ? [UNTIL] : []),
    ...lookup.outputs.map(({ feature }) => identifier(feature)),
    sql`1 AS ${FOUND}`,
  ];
}

/** The rows that can match, reduced to one per key and join time, because an ASOF join breaks ties arbitrarily. */
function candidateRows(lookup: Lookup, history: History, keyFilter: readonly Sql[], asKnown: boolean): Sql {
  const { view } = history;
  const keys = keyColumns(view);
  const rank = rankColumns(history);
  const columns = lookupColumns(lookup, view);
  const common = { from: history.from, filter: keyFilter.length > 0 ? allOf(keyFilter) : undefined };
  if (asKnown) {
    // Keep a row only if it outranks every row that became visible before it. The latest visible row is then the best.
    const partition = keys.length > 0 ? sql`PARTITION BY ${list(keys)} ` : sql``;
    return render('table-rows', {
      ...common,
      columns: list([...columns, sql`${view.timestamp ? sql`greatest(${TIME}, ${CREATED})` : CREATED} AS ${VISIBLE}`]),
      qualify: sql`tuple(${list(rank)}) = max(tuple(${list(rank)})) OVER (${partition}ORDER BY ${VISIBLE})`,
      winnerFirst: undefined,
      limitBy: undefined,
    });
  }
  const identity = view.timestamp ? [...keys, TIME] : keys;
  // Keys and times stay in their stored order, so that only ties need sorting.
  const tieBreakers = rank.filter((column) => column !== TIME);
  return render('table-rows', {
    ...common,
    columns: list(columns),
    qualify: undefined,
    winnerFirst:
      tieBreakers.length > 0 ? list([...identity, ...tieBreakers.map((column) => sql`${column} DESC`)]) : undefined,
    limitBy: identity.length > 0 ? list(identity) : undefined,
  });
}

/** The conditions that pair an entity row with the rows of its key. Null keys are caught by the outcome. */
function keysMatch(lookup: Lookup, view: View, name: Sql): Sql[] {
  if (view.keys.length === 0) return [sql`${ENTITY_ROWS}._hc_row * 0 + 1 = ${name}.${FOUND}`];
  return keyColumns(view).map(
    (key, index) => sql`assumeNotNull(${entityColumn(present(lookup.keys[index], 'key').name)}) = ${name}.${key}`,
  );
}

interface Pairing {
  readonly join: Sql;
  /** True where the join gave no row of the entity row's key. */
  readonly missed: Sql;
}

/** Joins the one row that `name` has for each key. */
export function pairByKey(lookup: Lookup, view: View, name: Sql): Pairing {
  return {
    join: sql`ANY LEFT JOIN ${name}\n  ON ${allOf(keysMatch(lookup, view, name))}`,
    missed: sql`${name}.${FOUND} = 0`,
  };
}

/** Joins each key's latest row whose `time` is at or before `at`. */
function pairAsOf(lookup: Lookup, view: View, name: Sql, at: Sql, time: Sql, bundled: boolean): Pairing {
  const join = (equal: readonly Sql[], ordered: Sql): Sql =>
    sql`ASOF LEFT JOIN ${name}\n  ON ${allOf(equal)}\n  AND ${ordered}`;
  const keys = keysMatch(lookup, view, name);
  const missed = sql`${name}.${FOUND} = 0`;
  const [given, last] = [lookup.keys.at(-1), view.keys.at(-1)];
  if (!bundled || !given || !last || !isInteger(last.type)) {
    return { join: join(keys, sql`${at} >= ${name}.${time}`), missed };
  }
  const [wanted, held] = [sql`assumeNotNull(${entityColumn(given.name)})`, sql`${name}.${identifier(last.name)}`];
  const [left, right] = [inBundle({ key: wanted, time: at }), inBundle({ key: held, time: sql`${name}.${time}` })];
  return {
    join: join([...keys.slice(0, -1), sql`${left.key} = ${right.key}`], sql`${left.time} >= ${right.time}`),
    missed: sql`${missed} OR ${held} != ${wanted}`,
  };
}

/** The `Outcome` of the joined row `name` at the time `at`. `readsTime` says that `at` comes from the entity row. */
export function outcomeOf(lookup: Lookup, view: View, name: Sql, missed: Sql, at: Sql, readsTime: boolean): Sql {
  const tests: [Sql | undefined, number][] = [
    [incompleteCondition(lookup, readsTime), Outcome.incomplete],
    [missed, Outcome.noRow],
    [hasValidity(view) ? hasExpired(sql`${name}.${UNTIL}`, at) : undefined, Outcome.expired],
    [lookup.lookback === undefined ? undefined : olderThan(sql`${name}.${TIME}`, at, lookup.lookback), Outcome.tooOld],
  ];
  const branches = tests.flatMap(([test, outcome]) => (test ? [sql`WHEN ${test} THEN ${outcome}`] : []));
  return sql`CASE
  ${list(branches, '\n')}
  ELSE ${Outcome.matched}
END`;
}

/** A lookup of a table as of each entity row's time. */
export function tableLookup(lookup: Lookup, history: History, scope: JoinScope): JoinPart {
  const { view } = history;
  const name = lookupName(lookup, scope.index);
  const asKnown = scope.asKnown && view.created !== undefined;
  const timed = asKnown || view.timestamp !== undefined;
  const at = sql`assumeNotNull(${entityColumn(lookup.time)})`;
  const { join, missed } = timed
    ? pairAsOf(lookup, view, name, at, asKnown ? VISIBLE : TIME, scope.bundled === true && view.timestamp !== undefined)
    : pairByKey(lookup, view, name);
  const lookback = lookup.lookback === undefined ? '' : `, at most ${formatDuration(lookup.lookback)} old`;
  const purpose = timed
    ? `the newest row ${asKnown ? 'known at' : 'not after'} ${lookup.time}${lookback}`
    : 'the row of each key';
  return {
    lookup,
    index: scope.index,
    queries: [
      {
        name,
        purpose: comment(`${view.name}: ${purpose}.`),
        select: candidateRows(lookup, history, scope.keyFilter, asKnown),
      },
    ],
    join,
    outcome: outcomeOf(lookup, view, name, missed, at, timed),
    value: ({ feature }) =>
      sql`if(${outcomeColumn(scope.index)} = ${Outcome.matched}, ${name}.${identifier(feature)}, NULL)`,
  };
}
