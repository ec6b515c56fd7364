import type { Service } from '../../definitions/model.js';
import { type Duration, toMicroseconds } from '../../shared/duration.js';
import { HindcastError } from '../../shared/errors.js';
import { subquery } from '../../sql/relation.js';
import { allOf, list, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { instantLiteral } from '../../values/sql-types.js';
import { REPLACED } from '../aggregations/log-events.js';
import { CREATED, TIME } from '../tables/columns.js';
import { type EntityTimes, firstAndLast, timeRows } from './entity-times.js';
import { asEntityRows, keySlots, keysAsSlots, type Read, rowsThatCount, sharedKeys } from './generated-rows.js';

/** Which keys get an entity row, and when. */
export interface Schedule {
  readonly times: EntityTimes;
  readonly activeWithin?: Duration;
  /** The flag that gave the times, for error messages. */
  readonly option: string;
}

const micros = (time: Sql): Sql => sql`toUnixTimestamp64Micro(${time})`;

/**
 * Gives `_hc_since` for each row of the views: the time from which it makes its key seen, or the first of `times` if
 * that is later. Every copy of an event counts, so a later one changes no earlier list of keys.
 */
function sightings(reads: readonly Read[], names: readonly string[], times: EntityTimes, asKnown: boolean): Sql[] {
  const [first, last] = firstAndLast(times);
  return reads.map((read) => {
    const { view, from } = read.history;
    const bounds = [...(view.timestamp ? [TIME] : []), ...(asKnown && view.created ? [CREATED] : [])];
    const since = sql`greatest(${list([sql`toInt64(${first})`, ...bounds.map(micros)])})`;
    const inTime = allOf(bounds.map((bound) => sql`${bound} <= ${instantLiteral(last)}`));
    const time = view.timestamp ? micros(TIME) : sql`toInt64(${first})`;
    return sql`SELECT ${list(keysAsSlots(read, names))}, ${since} AS _hc_since, ${time} AS _hc_own_time
FROM ${from} WHERE ${inTime}`;
  });
}

/** Each time with each key that has a row by then. */
function seenKeys(keyed: readonly Read[], names: readonly string[], { times }: Schedule, asKnown: boolean): Sql {
  const slots = list(keySlots(names));
  const firstSeen = sql`SELECT ${slots}, min(_hc_since) AS _hc_seen
FROM ${subquery(list(sightings(keyed, names, times, asKnown), '\nUNION ALL\n'))}
GROUP BY ${slots}`;
  return sql`SELECT ${slots}, _hc_at
FROM ${subquery(firstSeen)} AS _hc_keys
CROSS JOIN ${subquery(timeRows(times))} AS _hc_times
WHERE _hc_seen <= _hc_at`;
}

/**
 * A query for `_hc_total`: the number of a schedule's rows whose key is seen only in the reads `own`, and only at the
 * row's very time. Undefined if none of those reads supplies keys.
 */
export function countFirstSeen(
  service: Service,
  reads: readonly Read[],
  { times, option }: Schedule,
  asKnown: boolean,
  own: readonly Read[],
): Sql | undefined {
  const { names, keyed } = sharedKeys(service, reads, option);
  const isOwn = keyed.map((read) => own.includes(read) && read.history.view.timestamp !== undefined);
  if (!isOwn.includes(true)) return undefined;
  const seen = sightings(keyed, names, times, asKnown).map(
    (rows, index) =>
      sql`SELECT *, ${isOwn[index] ? 1 : 0} AND _hc_own_time = _hc_since AS _hc_own FROM ${subquery(rows)}`,
  );
  // Of a key's earliest sightings, one that is not its own event sorts first.
  const firstSeen = sql`SELECT min((_hc_since, _hc_own)) AS _hc_first
FROM ${subquery(list(seen, '\nUNION ALL\n'))}
GROUP BY ${list(keySlots(names))}`;
  return sql`SELECT count() AS _hc_total FROM ${subquery(firstSeen)}
WHERE _hc_first.2 AND _hc_first.1 IN (SELECT _hc_at FROM ${subquery(timeRows(times))})`;
}

/**
 * For each row of a view, the first and last microsecond at which it makes its key active. A table's row counts as
 * under a lookback, from its own time on. An event counts as in a window, so only after its time.
 */
function activeSpans(read: Read, names: readonly string[], within: Duration, asKnown: boolean): Sql {
  const { view } = read.history;
  const known = asKnown && view.created !== undefined;
  const isLog = view.kind === 'events';
  const [start, end] = [sql`${micros(TIME)} + ${isLog ? 1 : 0}`, sql`${micros(TIME)} + ${toMicroseconds(within)}`];
  return sql`SELECT ${list(keysAsSlots(read, names))},
  ${known ? sql`greatest(${start}, ${micros(CREATED)})` : start} AS _hc_since,
  ${known && isLog ? sql`least(${end}, ifNull(${micros(REPLACED)} - 1, ${end}))` : end} AS _hc_till
FROM ${rowsThatCount(read.history, asKnown)}`;
}

function activeKeys(
  keyed: readonly Read[],
  names: readonly string[],
  times: EntityTimes,
  within: Duration,
  asKnown: boolean,
): Sql {
  const timed = keyed.filter(({ history }) => history.view.timestamp);
  if (timed.length === 0) {
    throw new HindcastError(
      '--active-within needs a table or log that has keys and a timestamp, and the selection reads none. Drop it.',
    );
  }
  const [first, last] = firstAndLast(times);
  const spans = timed.map((read) => activeSpans(read, names, within, asKnown));
  return render('active-keys', {
    keys: list(keySlots(names)),
    times: timeRows(times),
    spans: list(spans, '\nUNION ALL\n'),
    first: sql`${first}`,
    last: sql`${last}`,
  });
}

/** Entity rows for a schedule: at each of its times, each key that some view has seen by then, or that is active. */
export function keysSeenBy(service: Service, reads: readonly Read[], schedule: Schedule, asKnown: boolean): Sql {
  const { times, activeWithin, option } = schedule;
  const { names, keyed } = sharedKeys(service, reads, option);
  if (activeWithin !== undefined) {
    return asEntityRows(service, names, activeKeys(keyed, names, times, activeWithin, asKnown));
  }
  return asEntityRows(service, names, names.length === 0 ? timeRows(times) : seenKeys(keyed, names, schedule, asKnown));
}
