import { hasOnlineRows, isLive, type Model } from '../definitions/model.js';
import { withoutRenames } from '../definitions/renames.js';
import { loadRepo, type Repo } from '../definitions/repo.js';
import { flushThisProcess } from '../engine/buffered-writes.js';
import {
  type HeldLock,
  historyLock,
  type LockName,
  onlineLock,
  PROJECT_LOCK,
  withLocks,
} from '../engine/locks/lock.js';
import { tableIds } from '../engine/own-tables.js';
import type { Workspace } from '../engine/workspace.js';
import { createMaterializations } from '../registry/materializations.js';
import { type Applied, createRegistry, type Lineage, readApplied, saveApplied } from '../registry/registry.js';
import { authorOf } from '../shared/author.js';
import { HindcastError } from '../shared/errors.js';
import { formatInstant, now } from '../shared/instant.js';
import { onlineStoreKindOf } from '../stores/online-store-kinds.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import { carryOnlineRows } from './carry-online-rows.js';
import { checkDefinitions } from './check-definitions.js';
import { diffModels, EMPTY_MODEL } from './diff.js';
import { LiveLogs, liveSpacesOf } from './live-logs.js';
import { nextLineage } from './next-lineage.js';
import { nextStreamed } from './next-streamed.js';
import { type Change, migrationsOf, type Plan, planChanges } from './plan.js';
import { discardPrepared, Preparation } from './prepare-tables.js';
import { updateServedLogs } from './update-served-logs.js';

export interface ApplyOptions {
  /** Goes ahead even if rows or values that were written to Hindcast are lost. */
  readonly allowDataLoss?: boolean;
}

export interface ApplyResult {
  /** The revision that is now applied. It stays the same when there are no changes. */
  readonly revision: number;
  readonly changes: readonly Change[];
}

function requireSafe({ changes, conflicts }: Plan, { allowDataLoss }: ApplyOptions): void {
  const losses = allowDataLoss
    ? []
    : changes.flatMap(({ name, loses }) => loses.map((loss) => `${name} would lose ${loss}.`));
  if (conflicts.length + losses.length === 0) return;
  const advice = 'For a rename, add "renamed_from: OLD_NAME". To lose the data, pass --allow-data-loss.';
  const reasons = [...conflicts, ...losses].map((reason) => `  - ${reason}`);
  throw new HindcastError(['nothing was applied:', ...reasons, ...(losses.length > 0 ? [advice] : [])].join('\n'));
}

/**
 * The locks that block writes and materializations on the views that change, so that no row is written to a table that
 * is about to be replaced.
 */
function viewLocks(workspace: Workspace, applied: Applied | undefined, model: Model, live: LiveLogs): LockName[] {
  const before = applied?.model ?? EMPTY_MODEL;
  const changed = diffModels(before, model).flatMap(({ name, renamedFrom }) => [name, renamedFrom]);
  const moving = applied?.onlineStore !== onlineStoreKindOf(workspace).name;
  const { owners } = live;
  const views = before.views.filter(({ name }) => moving || changed.includes(name) || owners.includes(name));
  return [...views.map((view) => onlineLock(view)), ...views.map((view) => historyLock(view))];
}

function summary({ action, kind, name, renamedFrom }: Change): string {
  return renamedFrom === undefined ? `${action} ${kind} ${name}` : `rename ${kind} ${renamedFrom} to ${name}`;
}

/** Builds the new tables, commits with one insert, and then moves them into place. */
async function commit(
  workspace: Workspace,
  applied: Applied | undefined,
  { model, digest }: Repo,
  { changes, renamedReads }: Pick<Plan, 'changes'> & Pick<Applied, 'renamedReads'>,
  held: HeldLock,
): Promise<number> {
  const migrations = migrationsOf(applied?.model ?? EMPTY_MODEL, model);
  const preparation = new Preparation(workspace, applied, await tableIds(workspace));
  const lineages: Lineage[] = [];
  const external = !onlineStoreKindOf(workspace).inDatabase;
  const afterCommit: (() => Promise<void>)[] = [];
  try {
    if (!applied) await createRegistry(workspace).then(() => createMaterializations(workspace));
    for (const view of model.views) {
      const migration = migrations.get(view.name);
      await preparation.history(view, migration);
      if (!view.online) continue;
      const staysAlike = migration?.before.online && !migration.broken && isLive(migration.before) === isLive(view);
      const carried = staysAlike ? migration : undefined;
      if (external && applied && carried && !isLive(view))
        afterCommit.push(await carryOnlineRows(workspace, applied, carried));
      const kept = external || isLive(view) || (await preparation.online(view, carried));
      lineages.push(nextLineage(applied, view, kept ? carried : undefined));
    }
  } catch (error) {
    await held
      .confirm()
      .then(() => discardPrepared(workspace))
      .catch(() => {});
    throw error;
  }
  const next: Applied = {
    revision: (applied?.revision ?? 0) + 1,
    edition: 0,
    model: withoutRenames(model),
    yamlDigest: digest,
    onlineStore: onlineStoreKindOf(workspace).name,
    lineages,
    renamedReads,
    streamed: nextStreamed(applied, model, migrations),
    steps: await preparation.steps(model),
    record: { appliedAt: formatInstant(now()), ...authorOf(workspace.dir), changes: changes.map(summary) },
  };
  await held.confirm();
  await saveApplied(workspace, next);
  await readApplied(workspace);
  for (const finish of afterCommit) await finish();
  return next.revision;
}

export async function apply(workspace: Workspace, options: ApplyOptions): Promise<ApplyResult> {
  const repo = loadRepo(workspace.dir);
  const { model } = repo;
  await checkDefinitions(workspace, repo);
  const store = await onlineStoreOf(workspace);
  await store.ping(workspace);
  return withLocks(workspace, [PROJECT_LOCK], 'apply', async (project) => {
    await flushThisProcess();
    const applied = await readApplied(workspace);
    await discardPrepared(workspace);
    const live = new LiveLogs(workspace, applied, model);
    await live.prepare(project, async () => requireSafe((await planChanges(workspace, applied, model)).plan, options));
    const result = await withLocks(workspace, viewLocks(workspace, applied, model, live), 'apply', async (views) => {
      const { plan, renamedReads } = await planChanges(workspace, applied, model);
      const { changes, breaks } = plan;
      requireSafe(plan, options);
      if (!applied || changes.length > 0) {
        const held = { confirm: () => project.confirm().then(() => views.confirm()) };
        await live.beforeCommit();
        const revision = await commit(workspace, applied, repo, { changes, renamedReads }, held);
        await live.afterCommit();
        for (const broken of breaks) workspace.reporter.info(`! breaks clients: ${broken}`);
        return { revision, changes };
      }
      // The YAML changed but the definitions did not. Storing its new digest lets later commands skip parsing it.
      if (applied.yamlDigest !== repo.digest) {
        const reworded = { model: withoutRenames(model), yamlDigest: repo.digest, edition: applied.edition + 1 };
        await saveApplied(workspace, { ...applied, ...reworded });
      }
      return { revision: applied.revision, changes };
    });
    const online = model.views.filter(hasOnlineRows);
    await store.prune(workspace, online, liveSpacesOf(model));
    for (const view of online) await store.create(workspace, view);
    await live.finish();
    await updateServedLogs(workspace, applied?.model ?? EMPTY_MODEL, model);
    return result;
  });
}
