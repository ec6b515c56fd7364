import { setTimeout } from 'node:timers/promises';
import { passesWhere } from '../compiler/aggregations/log-events.js';
import { withNamedTimes } from '../compiler/tables/computed-rows.js';
import { type EventLog, isLive, type Model, type View } from '../definitions/model.js';
import type { Engine } from '../engine/engine.js';
import { type HeldLock, historyLock, withLock } from '../engine/locks/lock.js';
import type { Project } from '../engine/workspace.js';
import { readApplied } from '../registry/registry.js';
import { HindcastError } from '../shared/errors.js';
import { list, type Sql, sql } from '../sql/sql.js';
import { catchUp, measureHistory, type Place } from './catch-up.js';
import { fedTable, historyFrom } from './event-sql.js';
import { type Header, readHeader, spaceOf } from './header.js';
import { isFed, layoutOf, ownerOf } from './layout.js';

/** A reader waits this long for a write that is under way, before it contends for the writers' lock. */
const PAUSES_MS = [10, 40, 150];

/** The live logs that a write to a view must bring up to date: the view itself, and the logs that regroup its events. */
export function liveLogsFedBy({ views }: Model, { name }: View): EventLog[] {
  return views.filter(isLive).filter((log) => isFed(log) && ownerOf(log).name === name);
}

/** A live log whose history is locked. It has no header if it was never built, or if the store has lost it. */
export interface OpenLog extends Place {
  readonly header: Header | undefined;
}

export async function openLiveLog(project: Project, log: EventLog): Promise<OpenLog> {
  const layout = layoutOf(log);
  const space = (await spaceOf(project, layout)).pinned();
  return { space, layout, header: await readHeader(space, layout) };
}

/** Brings each log up to its history. One that fails does not hold the others back. */
export async function catchUpAll(project: Project, logs: readonly OpenLog[], held: HeldLock): Promise<void> {
  const results = await Promise.allSettled(logs.map((log) => log.header && catchUp(project, log, log.header, held)));
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

/** Whether the history has rows that are not online, and that no write brings there within a moment. */
export async function isBehind(project: Project, log: EventLog): Promise<boolean> {
  if (!isFed(log)) return false;
  const { header } = await openLiveLog(project, log);
  if (!header) return false;
  const { added, rows, through } = await measureHistory(project, fedTable(project.site, log), header);
  if (added === 0) return rows !== header.rows;
  for (const pause of PAUSES_MS) {
    await setTimeout(pause);
    const later = (await openLiveLog(project, log)).header;
    if (!later || later.through >= through) return false;
  }
  return true;
}

/** Waits for any write that is under way, and then puts online whatever is still missing. */
export function catchUpLog(project: Project, log: EventLog): Promise<void> {
  return withLock(project, historyLock(ownerOf(log)), 'read', async (held) => {
    const current = (await readApplied(project))?.model.views.filter(isLive) ?? [];
    if (!current.some((one) => layoutOf(one).space === layoutOf(log).space)) return;
    await catchUpAll(project, [await openLiveLog(project, log)], held);
  });
}

/**
 * Tries every `where` of the logs on rows that are about to be stored, since a stored row on which one fails would keep
 * all later ones from going online. `rows` has the columns of the owner's history.
 */
export async function tryConditions(engine: Engine, logs: readonly EventLog[], rows: () => Sql): Promise<void> {
  for (const log of logs) {
    const tests = log.features.filter(({ where }) => where !== undefined).map((one) => passesWhere(log, one));
    if (tests.length === 0 && log.source.where === undefined) continue;
    const counts = list([sql`count()`, ...tests.map((test) => sql`countIf(${test})`)]);
    await engine.query(
      sql`SELECT [${counts}] AS _hc_counts FROM ${withNamedTimes(log, historyFrom(log, rows()).from)}`,
    );
  }
}

/** The rows are in the history, so sending them again could count them twice. */
export class NotOnlineYet extends HindcastError {
  constructor(view: View, cause: HindcastError) {
    super(
      `the events were stored in the history of ${view.name}, but are not online yet: ${cause.message}\nThe next write or read puts them online. Do not send them again unless they have an id.`,
      cause.kind === 'unavailable' ? 'unavailable' : 'store',
    );
  }
}
