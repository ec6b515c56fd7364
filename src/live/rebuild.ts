import { offlineTable } from '../compiler/site.js';
import { carriedHistory } from '../compiler/tables/carried-rows.js';
import { type Migration, recomputes } from '../compiler/tables/migration.js';
import { offlineTableSpec } from '../compiler/tables/offline-table.js';
import type { EventLog } from '../definitions/model.js';
import { type HeldLock, historyLock, withLock } from '../engine/locks/lock.js';
import type { Workspace } from '../engine/workspace.js';
import type { Instant } from '../shared/instant.js';
import { openHistory } from '../sources/open-history.js';
import { subquery } from '../sql/relation.js';
import { list, type Sql, sql } from '../sql/sql.js';
import { advance, buildGeneration, historyUpTo, measureHistory, type Place, publish, START } from './catch-up.js';
import { fedTable } from './event-sql.js';
import { type Header, readHeader, spaceOf } from './header.js';
import { isFed, layoutOf, ownerOf } from './layout.js';

/** Deletes those of the generations, listed earlier, that are not in use. */
async function dropOthers({ space }: Place, listed: readonly string[], { generation }: Header): Promise<void> {
  for (const other of listed) if (other !== generation) await space.drop(other);
}

/**
 * Builds a live log anew from its history, and then switches readers over. Writers wait only for its first and last
 * steps. The caller holds the log's `onlineLock`. `end` is the end of the last materialize.
 */
export async function rebuildLive(workspace: Workspace, log: EventLog, end: Instant | undefined): Promise<void> {
  const layout = layoutOf(log);
  const place = { space: (await spaceOf(workspace, layout)).pinned(), layout };
  const withWritersOut = <T>(work: (held: HeldLock) => Promise<T>): Promise<T> =>
    withLock(workspace, historyLock(ownerOf(log)), 'materialize', work);
  const table = fedTable(workspace.site, log);
  const position = isFed(log) ? await withWritersOut(() => measureHistory(workspace, table, START)) : START;
  const history = isFed(log) ? historyUpTo(layout, table, position.through) : await openHistory(workspace, log);
  const built = await buildGeneration(workspace, place, history, position, end);
  const { listed, next } = await withWritersOut(async (held) => {
    const next = isFed(log) ? await advance(workspace, place, built) : built;
    await publish(place, held, await readHeader(place.space, layout), next);
    // No other generation is being built while both locks are held.
    return { listed: await place.space.generations(), next };
  });
  await dropOthers(place, listed, next);
}

/** The rows of `table` as a migration will leave them. The result can follow `FROM`. */
function carriedTable(migration: Migration, table: Sql): Sql {
  const rows = subquery(carriedHistory(migration, table));
  // Unless they were computed anew, the columns are named by their positions.
  if (recomputes(migration)) return rows;
  const names = offlineTableSpec(migration.after).columns.map(({ name }, index) => sql`_hc_${index} AS ${name}`);
  return subquery(sql`SELECT ${list(names)} FROM ${rows}`);
}

/**
 * Builds a live log before the apply that defines it has committed, so that it can be served from the first moment.
 * `migration` is that of the log that owns its events. Rows that arrive meanwhile are left for `catchUp`.
 */
export async function buildAhead(
  workspace: Workspace,
  log: EventLog,
  migration: Migration,
  end: Instant | undefined,
  held: HeldLock,
): Promise<void> {
  const layout = layoutOf(log);
  const place = { space: (await spaceOf(workspace, layout)).pinned(), layout };
  const table = offlineTable(workspace.site, migration.before);
  const position = await withLock(workspace, historyLock(migration.before), 'apply', () =>
    measureHistory(workspace, table, START),
  );
  const history = historyUpTo(layout, carriedTable(migration, table), position.through);
  const built = await buildGeneration(workspace, place, history, position, end);
  await publish(place, held, await readHeader(place.space, layout), built);
  await dropOthers(place, await place.space.generations(), built);
}
