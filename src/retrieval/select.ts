import { type Selection, serviceOfFeatures } from '../definitions/feature-selection.js';
import { findNamed, type LabelDefinition, type Model, type Service } from '../definitions/model.js';
import type { Project } from '../engine/workspace.js';
import type { FittedPipeline } from '../pipeline/fitted-pipeline.js';
import { currentVersion, findVersion } from '../registry/find-version.js';
import { readStages, type VersionHead, versionName } from '../registry/fitted-versions.js';
import { brokenReads } from '../registry/frozen-service.js';
import { type Applied, readApplied, requireApplied } from '../registry/registry.js';
import { inUse, serviceOfVersion } from '../registry/version-in-use.js';
import { HindcastError } from '../shared/errors.js';
import type { Instant } from '../shared/instant.js';

/** A selection, resolved against the applied definitions. */
export interface Selected {
  readonly model: Model;
  /** For a fitted version, the service as it was frozen, reading what it read then under today's names. */
  readonly service: Service;
  readonly fullFeatureNames: boolean;
  /** The fitted version in use, if any. */
  readonly version?: VersionHead;
  /** Absent when the service has no pipeline, or the selection is raw. */
  readonly pipeline?: FittedPipeline;
  /** A historical retrieval leaves out the rows that were created after this time. */
  readonly knownAt?: Instant;
  /** Set by `withLabel`, for a retrieval that computes the service's label. `until` is that of `--labels-until`. */
  readonly label?: { readonly definition: LabelDefinition; readonly until?: Instant };
}

async function namedVersion(project: Project, applied: Applied, reference: string): Promise<VersionHead> {
  const { head, retired } = await findVersion(project, reference);
  if (retired) throw new HindcastError(`${reference} is retired. Run "hindcast versions" to see the others.`);
  const [broken] = brokenReads(inUse(head, applied.renamedReads), applied.model);
  if (broken === undefined) return head;
  throw new HindcastError(`${versionName(head)} does not fit the applied definitions: it reads ${broken}.`);
}

export async function pipelineOf(project: Project, version: VersionHead): Promise<FittedPipeline | undefined> {
  const { FittedPipeline } = await import('../pipeline/fitted-pipeline.js');
  const fitted = await readStages(project, version);
  return fitted.stages.length > 0 ? new FittedPipeline(fitted) : undefined;
}

export async function select(project: Project, model: Model, selection: Selection): Promise<Selected> {
  const { service: name, features, timestampColumn, fullFeatureNames = false, raw = false } = selection;
  if ((name === undefined) === (features === undefined || features.length === 0)) {
    throw new HindcastError('say what to read: either --service NAME or --features table:feature,...');
  }
  if (name === undefined) return { model, service: serviceOfFeatures(model, selection), fullFeatureNames };
  if (timestampColumn !== undefined) {
    throw new HindcastError(
      '--timestamp-column goes with --features. A service names its own, in "timestamp_lookup_key".',
    );
  }
  if (!name.includes('@')) {
    const service = findNamed(model.services, name, 'feature service');
    if (raw || service.pipeline === undefined) return { model, service, fullFeatureNames };
  }
  // The renames that a version follows hold only for the definitions of the same apply, so both are read together.
  const applied = (await readApplied(project)) ?? (await requireApplied(project));
  const version = name.includes('@')
    ? await namedVersion(project, applied, name)
    : await currentVersion(project, findNamed(applied.model.services, name, 'feature service'), applied);
  const service = serviceOfVersion(inUse(version, applied.renamedReads));
  const pipeline = raw ? undefined : await pipelineOf(project, version);
  return { model: applied.model, service, fullFeatureNames, version, pipeline };
}
