import { findNamed, type Model, type Service } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import type { VersionHead } from '../registry/fitted-versions.js';
import { freeze, serviceDigest, stagesOf } from '../registry/frozen-service.js';
import { requireApplied } from '../registry/registry.js';
import { Encoder } from '../retrieval/encoder.js';
import type { LabelOptions } from '../retrieval/label.js';
import type { EntityOptions } from '../retrieval/open-entities.js';
import { HindcastError, present } from '../shared/errors.js';
import { formatInstant, requireInstant } from '../shared/instant.js';
import { inInputOrder } from '../sql/relation.js';
import type { Sql } from '../sql/sql.js';
import { measureTrain } from './distributions/measure-train.js';
import { type FitFiles, type FitOutputOptions, planFiles, writeFiles } from './fit-output.js';
import { fitStages } from './fit-stages.js';
import { fittedFile } from './fitted-file.js';
import { retrieveParts } from './labelled-parts.js';
import { warnOfLeaks } from './leaks/warn-of-leaks.js';
import type { Part } from './split.js';
import { readSplitOptions, type SplitOptions } from './split-rule.js';
import { storeVersion, type Unnumbered } from './store-version.js';
import { describeVersion, type FittedVersion } from './versions.js';

export interface FitOptions extends EntityOptions, FitOutputOptions, SplitOptions, LabelOptions {
  readonly service: string;
  /** Decides random and group splits, and a target encoder's folds. Default: 0. */
  readonly seed?: number;
}

export interface FitResult extends FittedVersion {
  /** Absent without `outputDir`. */
  readonly files?: FitFiles;
}

/** A part that the stages only transform. */
interface HeldOut {
  /** The number of rows that no stage skipped. */
  readonly rows: number;
  readonly skipped: number;
  select(): Sql;
}

function serviceToFit(model: Model, name: string): Service {
  if (!name.includes('@')) return findNamed(model.services, name, 'feature service');
  throw new HindcastError(
    `a fitted version never changes. To make the next one, pass --service ${name.split('@')[0]}.`,
  );
}

export async function fit(workspace: Workspace, options: FitOptions): Promise<FitResult> {
  const { seed = 0, asKnown = false, knownAt, entities } = options;
  if (!Number.isSafeInteger(seed) || seed < 0) throw new HindcastError('--seed must be a whole number, 0 or more.');
  const split = await readSplitOptions(workspace.engine, options);
  const files = planFiles(options, entities, split.rule);
  const { model } = await requireApplied(workspace);
  const service = serviceToFit(model, options.service);
  const { all, train, validation, test, gap, label } = await retrieveParts(
    workspace,
    model,
    service,
    { ...options, seed },
    split,
  );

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
  const encodeHeldOut = async (name: string, { from, rows }: Part): Promise<HeldOut> => {
    const { skipped, causes } = await encoder.check(from, all.from);
    for (const cause of causes) workspace.reporter.warn(`in the ${name} part, ${cause}.`);
    const select = (): Sql =>
      inInputOrder(encoder.over({ ...all, from }, skipped > 0 ? 'batch' : undefined), service.exclude);
    return { rows: rows - skipped, skipped, select };
  };
  const validated = validation && (await encodeHeldOut('validation', validation));
  const tested = await encodeHeldOut('test', test);

  const unnumbered: Unnumbered = {
    service_digest: serviceDigest(service, model),
    split: split.text,
    gap: gap > 0 ? gap : undefined,
    seed,
    rows: {
      train: train.rows - trained.skipped,
      validation: validated?.rows,
      test: tested.rows,
      skipped: trained.skipped + (validated?.skipped ?? 0) + tested.skipped,
      unlabelled: label && label.pending + label.incomplete,
    },
    as_known: asKnown,
    known_at: knownAt === undefined ? undefined : formatInstant(requireInstant(knownAt, '--known-at')),
    labels_until: label?.until ?? undefined,
    ...freeze(service, model),
  };
  // Writing the files leaves some CPU idle, so the train part is examined meanwhile, unless memory is short.
  const measuring = warnOfLeaks(workspace, service, stages, { ...all, ...train }).then(() =>
    measureTrain(workspace, service, train),
  );
  const measured = Promise.allSettled([measuring]);
  if (workspace.memoryLimit !== undefined) await measuring;
  const save = async (): Promise<VersionHead> => {
    const distributions = await measuring;
    // A second attempt could store a second version.
    workspace.repeatable = false;
    return storeVersion(workspace, service.name, unnumbered, trained.fitted, distributions);
  };
  if (!files) return describeVersion(await save(), 'current');
  const parts = {
    train: inInputOrder(trained.encoded, service.exclude),
    validation: validated?.select(),
    test: tested.select(),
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
  ).finally(() => measured);
  return { ...describeVersion(present(head, 'version'), 'current'), files };
}
