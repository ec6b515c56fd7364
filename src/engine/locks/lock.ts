import type { View } from '../../definitions/model.js';
import type { Project } from '../workspace.js';
import { takeLease } from './lease.js';
import type { HeldLock, LockName } from './lock-types.js';

export type { HeldLock, LockName };

// To rule out deadlock, locks are taken in the order of this list, and those of one kind in the order of their names.

/** Held by whatever changes the definitions, or stores something that depends on them. */
export const PROJECT_LOCK: LockName = { name: 'the project' };

/** Held while messages go into a table, by its id in `Applied.streamed`. */
export function streamLock(history: string): LockName {
  return { name: `the stream ${history}` };
}

export function onlineLock(view: Pick<View, 'name'>, shared = false): LockName {
  return { name: `the online rows of ${view.name}`, shared };
}

/** Held from the read of a source that has no versions until its copy is up to date. */
export function sourceLock(view: Pick<View, 'name'>): LockName {
  return { name: `the source of ${view.name}` };
}

export function historyLock(view: Pick<View, 'name'>, shared = false): LockName {
  return { name: `the history of ${view.name}`, shared };
}

export const SETTLE_LOCK: LockName = { name: 'the last steps of an apply' };

/**
 * Runs `work` while holding the lock, which is not re-entrant. `purpose` names the command to any process that has to
 * wait.
 */
export async function withLock<T>(
  project: Project,
  lock: LockName,
  purpose: string,
  work: (held: HeldLock) => Promise<T>,
): Promise<T> {
  const lease = await takeLease(project, lock, purpose);
  try {
    return await work(lease);
  } finally {
    await lease.release();
  }
}

export function withLocks<T>(
  project: Project,
  [first, ...rest]: readonly LockName[],
  purpose: string,
  work: (held: HeldLock) => Promise<T>,
): Promise<T> {
  if (!first) return work({ confirm: async () => {} });
  return withLock(project, first, purpose, (outer) =>
    withLocks(project, rest, purpose, (inner) => work({ confirm: () => outer.confirm().then(() => inner.confirm()) })),
  );
}
