import type { Service } from '../../definitions/model.js';
import { serviceColumns } from '../../definitions/service-columns.js';
import { isEngineError } from '../../engine/engine.js';
import type { Workspace } from '../../engine/workspace.js';
import {
  DISTRIBUTIONS_FORMAT,
  type Distribution,
  type TrainDistributions,
} from '../../registry/train-distributions.js';
import { hasPosition } from '../../values/number-line.js';
import type { Typed } from '../../values/value-type.js';
import type { Part } from '../split.js';
import { measureCategories } from './categories.js';
import { measureRanges } from './ranges.js';

/** A service's inputs and features. The label is not known in production, and the time always moves on. */
function watchedFeatures(service: Service): Typed[] {
  const skipped = [service.label, service.time, ...service.lookups.map(({ time }) => time)];
  return serviceColumns(service).filter(({ name }) => !skipped.includes(name));
}

/** The distribution of each feature before the pipeline. A fit that cannot measure them goes on without, and warns. */
export async function measureTrain(
  { engine, reporter, signal }: Workspace,
  service: Service,
  train: Part,
): Promise<TrainDistributions | undefined> {
  const features = watchedFeatures(service);
  try {
    const ranged = features.filter(({ type }) => hasPosition(type));
    const measured: Distribution[] = await measureRanges(engine, train, ranged);
    for (const feature of features.filter(({ type }) => !hasPosition(type))) {
      measured.push(await measureCategories(engine, train, feature));
    }
    const inOrder = features.flatMap((feature) => measured.filter(({ name }) => name === feature.name));
    return { format: DISTRIBUTIONS_FORMAT, rows: train.rows, features: inOrder };
  } catch (error) {
    if (!isEngineError(error) || signal?.aborted) throw error;
    reporter.warn(
      `the train part could not be measured, so "hindcast drift" will refuse this version. ${error.message}`,
    );
    return undefined;
  }
}
