import type { Windowed } from '../../aggregations/window-bounds.js';
import type { Aggregation } from '../../definitions/model.js';
import { list, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { CREATED } from '../tables/columns.js';
import type { CteList } from './cte-list.js';
import { EVENT_TIME, type EventColumns } from './event-columns.js';
import { REPLACED } from './log-events.js';
import { microseconds, windowLabel, windowTimes } from './window-time.js';

// With `--as-known`, a window is not one range of the events in any order. An event may arrive late, and it may stop
// counting early because its id is sent again. So each event gets a lifetime: it counts at the times T where
// `after < T <= last`.

interface Lifetime {
  readonly after: Sql;
  readonly last: Sql;
}

export function lifetime(ctes: CteList, columns: EventColumns, window: Windowed): Lifetime {
  const times = windowTimes(ctes, window);
  const windowEnds = times.leaves(EVENT_TIME);
  return {
    after: columns.add('alive_after', sql`greatest(${times.enters(EVENT_TIME)}, ${microseconds(ctes, CREATED)} - 1)`),
    last: columns.add(
      `alive_until_${windowLabel(window)}`,
      sql`least(${windowEnds}, ifNull(${microseconds(ctes, REPLACED)} - 1, ${windowEnds}))`,
    ),
  };
}

/**
 * Shortens each lifetime by the part that earlier events with the same value already cover. At any time, at most one
 * event of each value is then alive, so counting the living events counts the distinct values.
 */
export function distinctLifetime(ctes: CteList, columns: EventColumns, feature: Aggregation): Lifetime {
  const { after, last } = lifetime(ctes, columns, feature);
  const earlier = sql`${columns.sameValue(feature)}\nORDER BY ${after} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING`;
  const uncovered = sql`greatest(${after}, max(${last}) OVER (\n  ${earlier}\n))`;
  return { after: columns.add(`alive_after_${feature.name}`, uncovered), last };
}

/** An event has another lifetime for each window. The lifetimes for one window are called a track. */
export class Tracks {
  readonly #tracks: Sql[] = [];

  /** A condition that picks a track's rows. A `whole` track is kept in one piece, and not split into a tree's levels. */
  pick({ after, last }: Lifetime, whole = false): Sql {
    const track = sql`${after}, ${last}, ${Number(whole)}`;
    const place = (): number => this.#tracks.findIndex(({ text }) => text === track.text);
    if (place() < 0) this.#tracks.push(track);
    return sql`_hc_track = ${place() + 1}`;
  }

  /** Adds the CTEs that give a row for each end of each lifetime, and returns the name of the last. */
  addCtes(ctes: CteList, events: Sql): Sql {
    const lifetimes = list(
      this.#tracks.map((track, index) => sql`(${index + 1}, ${track})`),
      ',\n',
    );
    const name = ctes.name('lifetime_ends');
    ctes.append(render('lifetime-ends', { prefix: ctes.prefix, name, events, lifetimes }));
    return name;
  }
}
