import { type Aggregation, type EventLog, findNamed, type Lookup } from '../../definitions/model.js';
import { present } from '../../shared/errors.js';
import { ROW } from '../../sql/relation.js';
import { allOf, comment, identifier, list, type Sql, sql } from '../../sql/sql.js';
import {
  ENTITY_ROWS,
  entityColumn,
  incompleteCondition,
  type JoinPart,
  type JoinScope,
  lookupName,
  Outcome,
  outcomeColumn,
} from '../lookups/join-part.js';
import { keyColumns, TIME } from '../tables/columns.js';
import type { History } from '../tables/history.js';
import { byLifetimes, byPairs } from './as-known.js';
import { atOneTime } from './at-one-time.js';
import { byRanges } from './by-ranges.js';
import { CteList } from './cte-list.js';
import { namedKeys } from './event-columns.js';
import { addLogEvents } from './log-events.js';
import { orEmpty, resultColumn, type WindowQuery } from './window-query.js';
import { microseconds } from './window-time.js';

/** For a key with up to this many events, testing every pair costs less than building an interval tree. */
const FEW_EVENTS = 256;

/** Splits the keys between the two as-known strategies, and returns the name of a CTE with the results of both. */
function asKnown(query: Omit<WindowQuery, 'events'>, history: History, { keyFilter }: JoinScope): Sql {
  const reading = (ctes: CteList, ...conditions: Sql[]): WindowQuery => {
    const scope = { asKnown: true, keyFilter: [...keyFilter, ...conditions] };
    return { ...query, ctes, events: addLogEvents(ctes, query.log, history, scope) };
  };
  if (query.log.keys.length === 0) return byLifetimes(reading(query.ctes));
  const keys = list(keyColumns(query.log));
  const busyKeys = query.ctes.add(
    'busy_keys',
    'The keys with many events. They get an interval tree in the "busy" CTEs, and the others go through the "quiet" CTEs.',
    sql`SELECT ${keys}\nFROM ${history.from}\nWHERE ${allOf(keyFilter)}\nGROUP BY ${keys}\nHAVING count() > ${FEW_EVENTS}`,
  );
  const busy = sql`(SELECT ${keys} FROM ${busyKeys})`;
  const quietResults = byPairs(reading(query.ctes.branch('quiet'), sql`(${keys}) NOT IN ${busy}`));
  const busyResults = byLifetimes(reading(query.ctes.branch('busy'), sql`(${keys}) IN ${busy}`));
  const both = sql`SELECT * FROM ${quietResults}\nUNION ALL\nSELECT * FROM ${busyResults}`;
  return query.ctes.add('results', 'The results for all keys.', both);
}

/** The aggregations that a lookup reads. */
export function featuresOf({ outputs }: Lookup, log: EventLog): Aggregation[] {
  return outputs.map(({ feature }) => findNamed(log.features, feature, 'aggregation'));
}

/** Adds the CTE that `WindowQuery` calls `entityTimes`, which reads `ENTITY_ROWS`. */
export function addEntityTimes(ctes: CteList, lookup: Lookup): Sql {
  const given = (column: string): Sql => sql`assumeNotNull(${entityColumn(column)})`;
  const keys = namedKeys(lookup.keys.map((key) => given(key.name))).definitions;
  return ctes.add(
    'entity_times',
    'The key and time of each entity row that has both.',
    sql`SELECT
  ${list([...keys, ROW, sql`${microseconds(ctes, given(lookup.time))} AS _hc_at`], ',\n')}
FROM ${ENTITY_ROWS}
WHERE NOT (${present(incompleteCondition(lookup, true), 'time')})`,
  );
}

/** Runs the usual strategy, but for the keys whose results are staged already. Returns the name of a CTE with both. */
function inRanges(query: Omit<WindowQuery, 'events'>, history: History, { keyFilter, busy }: JoinScope): Sql {
  const { ctes, log, entityTimes } = query;
  const reading = (...conditions: Sql[]): Sql =>
    byRanges({
      ...query,
      events: addLogEvents(ctes, log, history, { asKnown: false, keyFilter: [...keyFilter, ...conditions] }),
    });
  if (!busy) return reading();
  const keys = list(keyColumns(log));
  const others = busy.keys
    ? [sql`SELECT * FROM ${reading(sql`(${keys}) NOT IN (SELECT ${keys} FROM ${busy.keys})`)}`]
    : [];
  const staged = sql`SELECT * FROM ${busy.results} WHERE ${ROW} IN (SELECT ${ROW} FROM ${entityTimes})`;
  return ctes.add('all_results', 'The results for all keys.', list([...others, staged], '\nUNION ALL\n'));
}

/** A lookup of a log's aggregations at each entity row's time. */
export function aggregationLookup(lookup: Lookup, log: EventLog, history: History, scope: JoinScope): JoinPart {
  const name = lookupName(lookup, scope.index);
  const features = featuresOf(lookup, log);
  const incomplete = present(incompleteCondition(lookup, true), 'time');
  const ctes = new CteList();
  const entityTimes = addEntityTimes(ctes, lookup);
  const query = { log, features, ctes, entityTimes };
  const known = scope.asKnown && log.created !== undefined;
  const results = known ? asKnown(query, history, scope) : inRanges(query, history, scope);
  const select = ctes.query(sql`SELECT *, 1 AS _hc_found FROM ${results}`);
  const purpose = `${log.name}: its aggregations ${known ? 'as known at' : 'before'} ${lookup.time}, for the entity rows with events in a window.`;
  return {
    lookup,
    index: scope.index,
    queries: [{ name, purpose: comment(purpose), select }],
    join: sql`ANY LEFT JOIN ${name} ON ${ENTITY_ROWS}.${ROW} = ${name}.${ROW}`,
    outcome: sql`if(${incomplete}, ${Outcome.incomplete}, ${name}._hc_found)`,
    value: (output) => {
      const feature = findNamed(features, output.feature, 'aggregation');
      const value = orEmpty(feature, sql`${name}.${resultColumn(feature)}`);
      return sql`if(${outcomeColumn(scope.index)} = ${Outcome.incomplete}, NULL, ${value})`;
    },
  };
}

/** A query with a row for each key that has an event before `end`: its key columns, and each aggregation at `end`. */
export function aggregationsAt(log: EventLog, history: History, end: Sql): Sql {
  const { names, definitions } = namedKeys(keyColumns(log));
  const columns = [
    ...keyColumns(log).map((key, index) => sql`${present(names[index], 'key')} AS ${key}`),
    ...log.features.map((feature) => sql`${orEmpty(feature, resultColumn(feature))} AS ${identifier(feature.name)}`),
  ];
  const ctes = new CteList();
  const cutoff = ctes.constant('cutoff', end);
  const results = atOneTime(ctes, log, addLogEvents(ctes, log, history, { asKnown: false, keyFilter: [] }), cutoff);
  const select = sql`SELECT\n  ${list(columns, ',\n')}`;
  if (log.id === undefined) return ctes.query(sql`${select}\nFROM ${results}`);
  const seen = ctes.add(
    'seen_keys',
    'Every key seen so far. One whose events were all sent again, under another key or a later time, must become empty.',
    sql`SELECT DISTINCT ${list(definitions)}\nFROM ${history.from}\nWHERE ${TIME} < ${cutoff}`,
  );
  return ctes.query(sql`${select}\nFROM ${seen} AS seen\nLEFT JOIN ${results} AS results USING (${list(names)})`);
}
