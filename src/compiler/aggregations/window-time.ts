import { boundsOf, type Windowed } from '../../aggregations/window-bounds.js';
import { type Duration, formatDuration, toMicroseconds } from '../../shared/duration.js';
import { type Sql, sql } from '../../sql/sql.js';
import type { CteList } from './cte-list.js';

// Window queries hold times as whole microseconds. They use the bits of a time, so no time may be negative.

/** Added to every time. It puts even the year 0 above zero. */
const SHIFT = 2n ** 58n;
/** The reach of `window: all`. It is longer than all of time, yet any time plus it can be doubled within 64 bits. */
const ENDLESS = 2n ** 60n;

/** A timestamp as shifted microseconds. */
export function microseconds(ctes: CteList, instant: Sql): Sql {
  return sql`toUnixTimestamp64Micro(${instant}) + ${ctes.constant('time_shift', sql`${SHIFT}`)}`;
}

/** The named constant that holds a bound's distance from T, in microseconds. */
function distance(ctes: CteList, label: string, bound: Duration | undefined): Sql {
  const exact = bound === undefined ? ENDLESS : toMicroseconds(Math.abs(bound));
  const sign = bound !== undefined && bound < 0 ? -1n : 1n;
  return ctes.constant(label, sql`${sign * (exact > ENDLESS ? ENDLESS : exact)}`);
}

/** A window's bounds in microseconds. Each function takes a time in the form of `microseconds`. */
export interface WindowTimes {
  /** The window at the time `at` covers `start(at) <= time < end(at)`. */
  start(at: Sql): Sql;
  end(at: Sql): Sql;
  /** An event at `time` is in the window at each T where `enters(time) < T <= leaves(time)`. */
  enters(time: Sql): Sql;
  leaves(time: Sql): Sql;
  width(): Sql;
}

export function windowTimes(ctes: CteList, window: Windowed): WindowTimes {
  const { start, end } = boundsOf(window);
  const toStart = (): Sql => distance(ctes, `window_${windowLabel(window)}`, start);
  const toEnd = (): Sql => distance(ctes, offsetLabel(end), end);
  return {
    start: (at) => sql`${at} - ${toStart()}`,
    end: (at) => (end === 0 ? at : sql`${at} - ${toEnd()}`),
    enters: (time) => (end === 0 ? time : sql`${time} + ${toEnd()}`),
    leaves: (time) => sql`${time} + ${toStart()}`,
    width: () => (end === 0 ? toStart() : sql`${toStart()} - ${toEnd()}`),
  };
}

function offsetLabel(offset: Duration): string {
  return `${offset < 0 ? 'ahead' : 'offset'}_${formatDuration(Math.abs(offset))}`;
}

/** Names a window for people who read the SQL, as `30d`, `all` or `30d_offset_7d`. */
export function windowLabel({ window, offset }: Windowed): string {
  const length = window === undefined ? 'all' : formatDuration(window);
  return offset ? `${length}_${offsetLabel(offset)}` : length;
}
