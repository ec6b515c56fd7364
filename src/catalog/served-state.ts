import { type Drift, driftOf } from '../checks/drift/drift.js';
import { hasFeatures, servedFeatures } from '../checks/drift/served-features.js';
import type { Model, Service } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import { readVersions } from '../registry/fitted-versions.js';
import { readDistributions } from '../registry/train-distributions.js';
import { readLog } from '../serving/log/read-log.js';
import { unionOf } from '../serving/log/served-rows.js';
import type { Typed } from '../values/value-type.js';
import { type FeatureProfile, profileFeatures } from './profile.js';

// What the catalog takes from a service's log.

/** The logged rows against the train part, for the newest version in use that has some. */
export async function servedDrift(workspace: Workspace, model: Model, service: Service): Promise<Drift | undefined> {
  if (!service.log) return undefined;
  const inUse = (await readVersions(workspace, service.name)).filter(({ retired }) => !retired);
  for (const { head } of inUse.toReversed()) {
    const train = await readDistributions(workspace, head);
    if (!train) continue;
    const { from, rows } = await servedFeatures(workspace, model, head, train.features);
    if (rows > 0) return driftOf(workspace, head, train, from);
  }
  return undefined;
}

/** Profiles derived features over the logged rows, for those that only a request can give values to. */
export async function profileServed(
  workspace: Workspace,
  model: Model,
  service: Service,
  features: readonly Typed[],
): Promise<FeatureProfile[]> {
  if (!service.log || features.length === 0) return [];
  const parts = await readLog(workspace, model, { service: service.name });
  const having = parts.filter((part) => hasFeatures(part, features));
  return having.length === 0 ? [] : profileFeatures(workspace.engine, unionOf(having).from, features);
}
