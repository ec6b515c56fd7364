import { type EventLog, findNamed, type Lookup } from '../../definitions/model.js';
import { present } from '../../shared/errors.js';
import { ROW, subquery } from '../../sql/relation.js';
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
import { microseconds, namedKeys } from './event-columns.js';
import { logEvents } from './log-events.js';
import { orEmpty, resultColumn, type WindowQuery } from './window-query.js';

/** Up to this many events a key, testing every pair costs less than building the key's interval tree. */
const FEW_EVENTS = 256;

function asKnown(query: Omit<WindowQuery, 'events'>, history: History, { keyFilter }: JoinScope): Sql {
  const events = logEvents(query.log, history, { asKnown: true, keyFilter });
  const keys = list(keyColumns(query.log));
  if (query.log.keys.length === 0) return byLifetimes({ ...query, events });
  const busy = sql`SELECT ${keys} FROM ${history.from} WHERE ${allOf(keyFilter)} GROUP BY ${keys} HAVING count() > ${FEW_EVENTS}`;
  const eventsWhere = (operator: Sql): Sql =>
    logEvents(query.log, history, { asKnown: true, keyFilter: [...keyFilter, sql`(${keys}) ${operator} (${busy})`] });
  const few = byPairs({ ...query, events: eventsWhere(sql`NOT IN`) });
  return list([few, byLifetimes({ ...query, events: eventsWhere(sql`IN`) })], '\nUNION ALL\n');
}

/** A lookup of a log's aggregations at each entity row's time. */
export function aggregationLookup(lookup: Lookup, log: EventLog, history: History, scope: JoinScope): JoinPart {
  const name = lookupName(lookup, scope.index);
  const features = lookup.outputs.map(({ feature }) => findNamed(log.features, feature, 'aggregation'));
  const incomplete = present(incompleteCondition(lookup, true), 'time');
  const given = (column: string): Sql => sql`assumeNotNull(${entityColumn(column)})`;
  const keys = namedKeys(lookup.keys.map((key) => given(key.name))).definitions;
  const asked = sql`SELECT
  ${list([...keys, ROW, sql`${microseconds(given(lookup.time))} AS _hc_at`], ',\n')}
FROM ${ENTITY_ROWS}
WHERE NOT (${incomplete})`;
  const known = scope.asKnown && log.created !== undefined;
  const windows = known
    ? asKnown({ log, features, asked }, history, scope)
    : byRanges({ log, features, asked, events: logEvents(log, history, scope) });
  const purpose = `${log.name}: its aggregations ${known ? 'as known at' : 'before'} ${lookup.time}, where a window holds events.`;
  return {
    lookup,
    index: scope.index,
    queries: [{ name, purpose: comment(purpose), select: sql`SELECT *, 1 AS _hc_found FROM ${subquery(windows)}` }],
    join: sql`ANY LEFT JOIN ${name} ON ${ENTITY_ROWS}.${ROW} = ${name}.${ROW}`,
    outcome: sql`if(${incomplete}, ${Outcome.incomplete}, ${name}._hc_found)`,
    value: (output) => {
      const feature = findNamed(features, output.feature, 'aggregation');
      const value = orEmpty(feature, sql`${name}.${resultColumn(feature)}`);
      return sql`if(${outcomeColumn(scope.index)} = ${Outcome.incomplete}, NULL, ${value})`;
    },
  };
}

/** The keys of a log seen before `end`, then each aggregation at `end` under its own name. */
export function aggregationsAt(log: EventLog, history: History, end: Sql): Sql {
  const { names, definitions } = namedKeys(keyColumns(log));
  const columns = [
    ...keyColumns(log).map((key, index) => sql`${present(names[index], 'key')} AS ${key}`),
    ...log.features.map((feature) => sql`${orEmpty(feature, resultColumn(feature))} AS ${identifier(feature.name)}`),
  ];
  const totals = subquery(atOneTime(log, logEvents(log, history, { asKnown: false, keyFilter: [] }), end));
  // A key whose events were all sent again, under another key or a later time, must go back to empty.
  const seen = subquery(sql`SELECT DISTINCT ${list(definitions)} FROM ${history.from} WHERE ${TIME} < ${end}`);
  const from =
    log.id === undefined ? totals : sql`${seen} AS seen\nLEFT JOIN ${totals} AS totals USING (${list(names)})`;
  return sql`SELECT
  ${list(columns, ',\n')}
FROM ${from}`;
}
