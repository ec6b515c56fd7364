import { type Drift, driftOf } from '../checks/drift/drift.js';
import { hasFeatures, servedFeatures } from '../checks/drift/served-features.js';
import type { Model, Service } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import { readVersions } from '../registry/fitted-versions.js';
import { readDistributions } from '../registry/train-distributions.js';
import { type LogPart, readLog } from '../serving/log/read-log.js';
import { unionOf } from '../serving/log/served-rows.js';
import type { Typed } from '../values/value-type.js';
import type { CatalogService } from './catalog-data.js';
import { profileFeatures } from './profile.js';

/** The logged rows against the train part, for the newest version in use that has some. */
async function servedDrift(
  workspace: Workspace,
  service: string,
  parts: readonly LogPart[],
): Promise<Drift | undefined> {
  const inUse = (await readVersions(workspace, service)).filter(({ retired }) => !retired);
  for (const { head } of inUse.toReversed()) {
    const train = await readDistributions(workspace, head);
    if (!train) continue;
    const { from, rows } = servedFeatures(parts, head.version, train.features);
    if (rows > 0) return driftOf(workspace, head, train, from);
  }
  return undefined;
}

/** What the catalog takes from a service's log. `unprofiled` are the derived features that only a request gives values to. */
export async function servedState(
  workspace: Workspace,
  model: Model,
  { name, log }: Service,
  unprofiled: readonly Typed[],
): Promise<Pick<CatalogService, 'servedProfiles' | 'drift'>> {
  const parts = log ? await readLog(workspace, model, { service: name }) : [];
  if (parts.length === 0) return { servedProfiles: [] };
  const having = parts.filter((part) => hasFeatures(part, unprofiled));
  return {
    servedProfiles: having.length > 0 ? await profileFeatures(workspace.engine, unionOf(having).from, unprofiled) : [],
    drift: await servedDrift(workspace, name, parts),
  };
}
