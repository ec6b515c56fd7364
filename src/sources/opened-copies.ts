import type { History } from '../compiler/tables/history.js';
import type { View } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import { digest } from '../shared/digest.js';
import { HindcastError } from '../shared/errors.js';
import { firstSequence, readManifest } from './copy/manifest.js';
import { copyShape } from './copy-shape.js';

// An operation must see each source in one state. So it brings a copy up to date only once, and before it gives a result
// that took several statements, it checks that no other process has swapped in another copy.

/** The histories of the copies that each operation has opened, by a digest of the view's name and of what it loads. */
const opened = new WeakMap<Workspace, Map<string, History>>();

/** Calls `open`, unless this operation has already opened a copy of the view's source. */
export async function openOnce(workspace: Workspace, view: View, open: () => Promise<History>): Promise<History> {
  const copies = opened.get(workspace) ?? new Map<string, History>();
  opened.set(workspace, copies);
  const key = digest([view.name, copyShape(view)]);
  const history = copies.get(key) ?? (await open());
  if (history.copy) copies.set(key, history);
  // A log that regroups this one opens the same copy, by a definition without aggregations.
  return { ...history, view };
}

/** Throws if a copy that this operation opened has been replaced since. A copy never returns to an earlier state. */
export async function confirmCopies(workspace: Workspace): Promise<void> {
  for (const { view, copy } of opened.get(workspace)?.values() ?? []) {
    const current = await readManifest(workspace, view);
    const sameLoad = current && current.generation === copy?.generation;
    if (sameLoad && firstSequence(current.count) === copy.nextSequence) continue;
    throw new HindcastError(
      `another command loaded a change to the source of ${view.name} while this one was reading it, so the result could mix old and new rows. Run the command again.`,
      'unavailable',
    );
  }
}
