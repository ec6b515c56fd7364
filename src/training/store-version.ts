import { PROJECT_LOCK, withLock } from '../engine/locks/lock.js';
import type { Workspace } from '../engine/workspace.js';
import { FITTED_FORMAT } from '../pipeline/fitted-format.js';
import type { FittedStages } from '../pipeline/steps.js';
import { readVersions, saveVersion, type VersionHead } from '../registry/fitted-versions.js';
import { brokenReads } from '../registry/frozen-service.js';
import { readApplied } from '../registry/registry.js';
import type { TrainDistributions } from '../registry/train-distributions.js';
import { HindcastError } from '../shared/errors.js';
import { formatInstant, now } from '../shared/instant.js';

export type Unnumbered = Omit<VersionHead, 'format_version' | 'service' | 'version' | 'fitted_at'>;

/**
 * Stores a fit as the service's next version. Only this step holds the project lock, so it checks that no apply during
 * the fit broke what the fit reads.
 */
export function storeVersion(
  workspace: Workspace,
  service: string,
  rest: Unnumbered,
  fitted: FittedStages,
  distributions: TrainDistributions | undefined,
): Promise<VersionHead> {
  return withLock(workspace, PROJECT_LOCK, 'fit', async (held) => {
    const applied = await readApplied(workspace);
    if (!applied) throw new HindcastError('the project was torn down during this fit. Nothing was stored.');
    const [broken] = brokenReads(rest, applied.model);
    if (broken !== undefined) {
      throw new HindcastError(`an apply ran during this fit, which reads ${broken}. Nothing was stored: fit again.`);
    }
    const version = ((await readVersions(workspace, service)).at(-1)?.head.version ?? 0) + 1;
    const head = { format_version: FITTED_FORMAT, service, version, fitted_at: formatInstant(now()), ...rest };
    await held.confirm();
    await saveVersion(workspace, head, fitted, distributions);
    return head;
  });
}
