import { databaseOf } from '../compiler/site.js';
import { flushThisProcess } from '../engine/buffered-writes.js';
import { LOCKS } from '../engine/locks/claims.js';
import { PROJECT_LOCK, withLock } from '../engine/locks/lock.js';
import { ownTable, tableIds } from '../engine/own-tables.js';
import { STAGING_NAME } from '../engine/staging/staging-name.js';
import { dropDatabase, dropTable } from '../engine/tables.js';
import type { Workspace } from '../engine/workspace.js';
import { BAD_MESSAGES } from '../registry/bad-messages.js';
import { MATERIALIZATIONS } from '../registry/materializations.js';
import { REGISTRY, readApplied, saveApplied } from '../registry/registry.js';
import { STREAM_POSITIONS } from '../registry/stream-positions.js';
import { LOG_TABLE_NAME } from '../serving/log/layout.js';
import { authorOf } from '../shared/author.js';
import { formatInstant, now } from '../shared/instant.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import { EMPTY_MODEL } from './diff.js';
import { discardPrepared, tableNames } from './prepare-tables.js';

/** Hindcast's own metadata tables, in the order in which they are dropped. */
const BOOKKEEPING = ['fitted_versions', BAD_MESSAGES, STREAM_POSITIONS, MATERIALIZATIONS, REGISTRY, LOCKS];

/** Commits an empty model, so that all views are removed at once, even if this process dies part-way. */
async function dropViews(workspace: Workspace): Promise<void> {
  const applied = await readApplied(workspace);
  if (!applied) return;
  await saveApplied(workspace, {
    ...applied,
    revision: applied.revision + 1,
    edition: 0,
    model: EMPTY_MODEL,
    yamlDigest: '',
    lineages: [],
    steps: tableNames(applied.model, true).map((table) => ({ kind: 'drop', table })),
    record: { appliedAt: formatInstant(now()), ...authorOf(workspace.dir), changes: ['teardown'] },
  });
  await readApplied(workspace);
}

export function teardown(workspace: Workspace): Promise<void> {
  const { site, reporter } = workspace;
  return withLock(workspace, PROJECT_LOCK, 'teardown', async () => {
    const store = await onlineStoreOf(workspace);
    await store.ping(workspace);
    await flushThisProcess();
    await dropViews(workspace);
    await discardPrepared(workspace);
    await store.prune(workspace, [], []);
    for (const name of (await tableIds(workspace)).keys()) {
      if (LOG_TABLE_NAME.test(name)) await dropTable(workspace, ownTable(site, name));
    }
    const others = [...(await tableIds(workspace)).keys()].filter(
      (name) => !BOOKKEEPING.includes(name) && !STAGING_NAME.test(name) && !/^shard_[0-9a-f]{16}$/.test(name),
    );
    for (const name of BOOKKEEPING) await dropTable(workspace, ownTable(site, name));
    if (others.length === 0) return dropDatabase(workspace);
    reporter.warn(
      `the database ${databaseOf(site)} stays, for tables that Hindcast did not make: ${others.join(', ')}.`,
    );
  });
}
