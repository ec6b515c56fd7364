import type { Aggregation } from '../../definitions/model.js';
import { formatDuration, toMicroseconds } from '../../shared/duration.js';
import { present } from '../../shared/errors.js';
import { type Sql, sql } from '../../sql/sql.js';
import type { CteList } from './cte-list.js';

// Window queries hold times as whole microseconds. They use the bits of a time, so no time may be negative.

/** Added to every time. It puts even the year 0 above zero. */
const SHIFT = 2n ** 58n;
/** The width of `window: all`. It is longer than all of time, yet any time plus it can be doubled within 64 bits. */
const ENDLESS = 2n ** 60n;

/** A timestamp as shifted microseconds. */
export function microseconds(ctes: CteList, instant: Sql): Sql {
  return sql`toUnixTimestamp64Micro(${instant}) + ${ctes.constant('time_shift', sql`${SHIFT}`)}`;
}

function width({ window }: Aggregation): bigint {
  return window === undefined || toMicroseconds(window) > ENDLESS ? ENDLESS : toMicroseconds(window);
}

/** The named constant that holds the width of an aggregation's window, in microseconds. */
export function widthOf(ctes: CteList, feature: Aggregation): Sql {
  return ctes.constant(`window_${windowLabel(feature)}`, sql`${width(feature)}`);
}

/** The window as it is written in YAML, such as `30d` or `all`. */
export function windowLabel({ window }: Aggregation): string {
  return window === undefined ? 'all' : formatDuration(window);
}

/** The aggregation whose window contains the windows of all the others. */
export function widestOf(features: readonly Aggregation[]): Aggregation {
  return present(features.toSorted((a, b) => Number(width(b) - width(a)))[0], 'aggregation');
}
