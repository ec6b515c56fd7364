import { findNamed } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import type { InputSource } from '../../files/open-input.js';
import { readVersions, type VersionHead, versionName } from '../../registry/fitted-versions.js';
import { requireApplied } from '../../registry/registry.js';
import { readDistributions, type TrainDistributions } from '../../registry/train-distributions.js';
import { openEntities } from '../../retrieval/open-entities.js';
import { type Selected, select } from '../../retrieval/select.js';
import { readLog } from '../../serving/log/read-log.js';
import { HindcastError, present } from '../../shared/errors.js';
import type { TimeInput } from '../../shared/instant.js';
import { plural } from '../../shared/wording.js';
import type { Sql } from '../../sql/sql.js';
import { retrieveMissing } from '../../training/given-features.js';
import type { ReadOptions } from '../../values/read-options.js';
import { compareWithTrain, type FeatureDrift } from './compare.js';
import { servedFeatures } from './served-features.js';

const DEFAULT_THRESHOLD = 0.2;

/** The rows to compare come from exactly one of `entities`, `entitiesQuery` and `served`. */
export interface DriftOptions extends ReadOptions {
  /** `NAME@N`, or `NAME` for the newest version that is not retired. */
  readonly service: string;
  /** Entity rows. As in `score`, a feature that they have is taken from them, and the others are looked up. */
  readonly entities?: InputSource;
  /** A ClickHouse SELECT. */
  readonly entitiesQuery?: string;
  /** Compares the rows in the service's log. */
  readonly served?: boolean;
  /** With `served`, keeps the requests from this time on. */
  readonly from?: TimeInput;
  /** With `served`, keeps the requests before this time. */
  readonly to?: TimeInput;
  /** A feature has drifted when its PSI is above this. Default: 0.2. */
  readonly threshold?: number;
}

export interface Drift {
  /** False if a feature has drifted. Too few rows to judge leave it true. */
  readonly ok: boolean;
  /** `NAME@N`. */
  readonly version: string;
  readonly threshold: number;
  readonly trainRows: number;
  readonly rows: number;
  readonly features: readonly FeatureDrift[];
}

async function selectVersion(workspace: Workspace, name: string): Promise<Selected> {
  const { model } = await requireApplied(workspace);
  if (name.includes('@')) return select(workspace, model, { service: name, raw: true });
  const newest = (await readVersions(workspace, name)).findLast(({ retired }) => !retired);
  if (newest) return selectVersion(workspace, versionName(newest.head));
  findNamed(model.services, name, 'feature service');
  throw new HindcastError(
    `${name} has no fitted version in use, so there is no train part to compare with. Run "hindcast fit --service ${name} --entities FILE".`,
  );
}

async function givenRows(workspace: Workspace, selected: Selected, options: DriftOptions): Promise<Sql> {
  const asKnown = selected.version?.as_known ?? false;
  const input = await openEntities(workspace, selected, { ...options, asKnown });
  const { relation, report } = await retrieveMissing(workspace, selected, input, asKnown);
  await report();
  return relation.from;
}

/** Compares the rows of `from`, which has each feature under its `storedName`, with a version's train part. */
export async function driftOf(
  { engine }: Workspace,
  head: VersionHead,
  train: TrainDistributions,
  from: Sql,
  threshold = DEFAULT_THRESHOLD,
): Promise<Drift> {
  const features = await compareWithTrain(engine, from, train.features, threshold);
  const rows = Math.max(0, ...features.map((feature) => feature.rows));
  const ok = features.every(({ verdict }) => verdict !== 'drifted');
  return { ok, version: versionName(head), threshold, trainRows: train.rows, rows, features };
}

export async function drift(workspace: Workspace, options: DriftOptions): Promise<Drift> {
  const { threshold = DEFAULT_THRESHOLD, entities, entitiesQuery, served = false } = options;
  if (!Number.isFinite(threshold) || threshold < 0)
    throw new HindcastError('--threshold must be a number, 0 or more, such as 0.2.');
  if ([entities, entitiesQuery, served || undefined].filter((given) => given !== undefined).length !== 1)
    throw new HindcastError('give the rows to compare: one of --entities FILE, --entities-query SQL and --served.');
  if (!served && (options.from ?? options.to) !== undefined)
    throw new HindcastError('--from and --to go with --served.');
  if (typeof options.service !== 'string')
    throw new HindcastError('say which version to compare with: --service NAME@N.');
  const selected = await selectVersion(workspace, options.service);
  const head = present(selected.version, 'version');
  const version = versionName(head);
  const train = await readDistributions(workspace, head);
  if (!train) {
    throw new HindcastError(
      `${version} has no train distributions to compare with: an earlier release of Hindcast fitted it, or its fit warned that it could not measure them. Run "hindcast fit --service ${head.service}" on the same rows, and use the new version.`,
    );
  }
  if (!served) return driftOf(workspace, head, train, await givenRows(workspace, selected, options), threshold);
  const parts = await readLog(workspace, selected.model, { service: head.service, from: options.from, to: options.to });
  const { from, leftOut } = servedFeatures(parts, head.version, train.features);
  if (leftOut > 0) {
    workspace.reporter.warn(
      `left out ${plural(leftOut, 'logged row')} that another version served, or that had other features than ${version}.`,
    );
  }
  return driftOf(workspace, head, train, from, threshold);
}
