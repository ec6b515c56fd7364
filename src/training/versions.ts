import { findNamed } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import { findVersion } from '../registry/find-version.js';
import {
  readStages,
  readVersions,
  saveRetirement,
  type VersionHead,
  versionName,
} from '../registry/fitted-versions.js';
import { requireApplied } from '../registry/registry.js';
import { inUse, outputsAddedSince } from '../registry/version-in-use.js';

export interface VersionsOptions {
  /** Default: every service. */
  readonly service?: string;
}

export interface FittedVersion {
  /** `NAME@N`. */
  readonly name: string;
  readonly service: string;
  readonly version: number;
  readonly fittedAt: string;
  readonly split: string | null;
  readonly seed: number;
  readonly trainRows: number;
  /** Absent unless the split has three parts. */
  readonly validationRows?: number;
  readonly testRows: number;
  /**
   * `current`: the newest version that is not retired, and the service has at most gained outputs since the fit.
   * `outdated`: the same, but the service has changed or been removed. `superseded`: there is a newer version.
   * These three can be requested by number; a `retired` version cannot.
   */
  readonly status: 'current' | 'outdated' | 'superseded' | 'retired';
}

export interface VersionOptions {
  /** `NAME@N`. */
  readonly version: string;
}

export function describeVersion(head: VersionHead, status: FittedVersion['status']): FittedVersion {
  const { service, version, fitted_at: fittedAt, split, seed, rows } = head;
  return {
    name: versionName(head),
    service,
    version,
    fittedAt,
    split,
    seed,
    trainRows: rows.train,
    ...(rows.validation !== undefined && { validationRows: rows.validation }),
    testRows: rows.test,
    status,
  };
}

/** By service, oldest first. */
export async function listVersions(workspace: Workspace, options: VersionsOptions): Promise<FittedVersion[]> {
  const { model, renamedReads } = await requireApplied(workspace);
  const versions = await readVersions(workspace, options.service);
  if (options.service !== undefined && versions.length === 0)
    findNamed(model.services, options.service, 'feature service');
  const newest = new Map(versions.filter(({ retired }) => !retired).map(({ head }) => [head.service, head]));
  return versions.map(({ head, retired }) => {
    if (newest.get(head.service) !== head) return describeVersion(head, retired ? 'retired' : 'superseded');
    const service = model.services.find(({ name }) => name === head.service);
    return describeVersion(
      head,
      service && outputsAddedSince(inUse(head, renamedReads), service, model) ? 'current' : 'outdated',
    );
  });
}

/** The text of a version's `fitted.json`. */
export async function exportVersion(workspace: Workspace, { version }: VersionOptions): Promise<string> {
  const { fittedFile } = await import('./fitted-file.js');
  const { head } = await findVersion(workspace, version);
  return fittedFile(head, await readStages(workspace, head));
}

export async function retireVersion(workspace: Workspace, { version }: VersionOptions): Promise<void> {
  const { head, retired } = await findVersion(workspace, version);
  if (!retired) await saveRetirement(workspace, head);
}
