import { findNamed, type Model, type Service } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import type { InputSource } from '../files/open-input.js';
import type { VersionHead } from '../registry/fitted-versions.js';
import { freeze, serviceDigest, stagesOf } from '../registry/frozen-service.js';
import { requireApplied } from '../registry/registry.js';
import { Encoder } from '../retrieval/encoder.js';
import type { KnownAtOption } from '../retrieval/known-at.js';
import { HindcastError, present } from '../shared/errors.js';
import { formatInstant, requireInstant } from '../shared/instant.js';
import { inInputOrder } from '../sql/relation.js';
import type { ReadOptions } from '../values/read-options.js';
import { type FitFiles, type FitOutputOptions, planFiles, writeFiles } from './fit-output.js';
import { fitStages } from './fit-stages.js';
import { fittedFile } from './fitted-file.js';
import { retrieveParts } from './labelled-parts.js';
import { inUtc, parseSplitRule } from './split-rule.js';
import { storeVersion, type Unnumbered } from './store-version.js';
import { describeVersion, type FittedVersion } from './versions.js';

export interface FitOptions extends ReadOptions, FitOutputOptions, KnownAtOption {
  readonly service: string;
  /** The labelled rows. Give this or `entitiesQuery`. */
  readonly entities?: InputSource;
  /** A ClickHouse SELECT. It needs an ORDER BY for a random split to be reproducible. */
  readonly entitiesQuery?: string;
  /** Hides from each entity row what was created after its time. */
  readonly asKnown?: boolean;
  /** `time:TIME`, `random:0.8` or `group:COLUMN:0.8`. With none, every row is a train row. */
  readonly split?: string;
  /** Decides random and group splits, and a target encoder's folds. Default: 0. */
  readonly seed?: number;
}

export interface FitResult extends FittedVersion {
  /** Absent without `outputDir`. */
  readonly files?: FitFiles;
}

function serviceToFit(model: Model, name: string): Service {
  if (!name.includes('@')) return findNamed(model.services, name, 'feature service');
  throw new HindcastError(
    `a fitted version never changes. To make the next one, pass --service ${name.split('@')[0]}.`,
  );
}

export async function fit(workspace: Workspace, options: FitOptions): Promise<FitResult> {
  const { seed = 0, asKnown = false, knownAt, entities, entitiesQuery } = options;
  if (!Number.isSafeInteger(seed) || seed < 0) throw new HindcastError('--seed must be a whole number, 0 or more.');
  if ((entities === undefined) === (entitiesQuery === undefined)) {
    throw new HindcastError('give the labelled rows: either --entities FILE or --entities-query SQL.');
  }
  const split = options.split === undefined ? null : await inUtc(workspace.engine, options.split, options.timezone);
  const rule = split === null ? undefined : parseSplitRule(split);
  const files = planFiles(options, entities);
  const { model } = await requireApplied(workspace);
  const service = serviceToFit(model, options.service);
  const { all, train, test } = await retrieveParts(workspace, model, service, { ...options, rule, seed });

  const stages = stagesOf(service, model);
  const trained = await fitStages(workspace, {
    service,
    stages,
    train: { ...all, from: train.from },
    seed,
    allRows: all.from,
  });
  for (const cause of trained.causes) workspace.reporter.warn(`in the train part, ${cause}.`);
  if (trained.skipped === train.rows)
    throw new HindcastError('the stages skip every train row, so there is nothing to fit on.');
  const encoder = Encoder.of(workspace, trained.fitted);
  const tested = await encoder.check(test.from, all.from);
  for (const cause of tested.causes) workspace.reporter.warn(`in the test part, ${cause}.`);

  const unnumbered: Unnumbered = {
    service_digest: serviceDigest(service, model),
    split,
    seed,
    rows: {
      train: train.rows - trained.skipped,
      test: test.rows - tested.skipped,
      skipped: trained.skipped + tested.skipped,
    },
    as_known: asKnown,
    known_at: knownAt === undefined ? undefined : formatInstant(requireInstant(knownAt, '--known-at')),
    ...freeze(service, model),
  };
  const save = (): Promise<VersionHead> => {
    // A second attempt could store a second version.
    workspace.repeatable = false;
    return storeVersion(workspace, service.name, unnumbered, trained.fitted);
  };
  if (!files) return describeVersion(await save(), 'current');
  const encodedTest = encoder.over({ ...all, from: test.from }, tested.skipped > 0 ? 'batch' : undefined);
  const parts = {
    train: inInputOrder(trained.encoded, service.exclude),
    test: inInputOrder(encodedTest, service.exclude),
  };
  let head: VersionHead | undefined;
  await writeFiles(
    workspace,
    files,
    parts,
    { ...options, columns: all.columns, settings: encoder.settings },
    async () => {
      head = await save();
      return fittedFile(head, trained.fitted);
    },
  );
  return { ...describeVersion(present(head, 'version'), 'current'), files };
}
