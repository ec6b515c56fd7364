import type { Workspace } from '../engine/workspace.js';
import { requireApplied } from '../registry/registry.js';
import { encodingOf } from '../retrieval/encode.js';
import { withKnownAt } from '../retrieval/known-at.js';
import { type EntityOptions, openEntities } from '../retrieval/open-entities.js';
import type { Answer } from '../retrieval/row-set.js';
import { select } from '../retrieval/select.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { inInputOrder } from '../sql/relation.js';
import { retrieveMissing } from './given-features.js';
import { type OnnxModel, type OnnxOptions, openOnnxModel } from './onnx/onnx-model.js';
import { PREDICTION, type Predict, stagePredictions, withPredictions } from './predictions.js';

export interface ScoreOptions extends EntityOptions, OnnxOptions {
  /** `NAME@N`, or `NAME` for the newest version. */
  readonly service: string;
  /** Any model. It gets the rows of the result in batches, and what it returns becomes `prediction`. */
  readonly predict?: Predict;
}

async function scoreWith(workspace: Workspace, options: ScoreOptions, model: OnnxModel | undefined): Promise<Answer> {
  const named = await select(workspace, (await requireApplied(workspace)).model, { service: options.service });
  const selected = withKnownAt(workspace, named, options);
  const { service, pipeline, version } = selected;
  const asKnown = options.asKnown ?? version?.as_known ?? false;
  const input = await openEntities(workspace, selected, { ...options, asKnown });
  const { relation, summary, report } = await retrieveMissing(workspace, selected, input, asKnown);
  const encode = await encodingOf(workspace, relation.from, pipeline, 'batch');
  const encoded = encode(relation);
  const names = encoded.columns.map(({ name }) => name);
  const shown = names.filter((name) => !service.exclude.includes(name));
  const predictor = options.predict
    ? { columns: shown, predict: options.predict }
    : model?.predictor(names, pipeline?.outputs.at(-1));
  const answer = { columns: encoded.columns, settings: encoded.settings, summary, report };
  if (!predictor) return { ...answer, select: inInputOrder(encoded, service.exclude) };
  if (names.includes(PREDICTION.name)) {
    throw new HindcastError(
      `two outputs are named ${quote(PREDICTION.name)}: a column of the rows to score, and the model's. Rename the column.`,
    );
  }
  // Join the predictions before encoding, so that the join and the sort after it do not carry vectors.
  const { from } = encode(withPredictions(relation, await stagePredictions(workspace, encoded, predictor)));
  return { ...answer, select: inInputOrder({ from, columns: [...encoded.columns, PREDICTION] }, service.exclude) };
}

export async function score(workspace: Workspace, options: ScoreOptions): Promise<Answer> {
  const { onnx, onnxInput, onnxOutput, predict } = options;
  if (onnx !== undefined && predict) throw new HindcastError('give either "onnx" or "predict", not both.');
  if (onnx === undefined && (onnxInput ?? onnxOutput) !== undefined) {
    throw new HindcastError('--onnx-input and --onnx-output go with --onnx FILE.');
  }
  const model = onnx === undefined ? undefined : await openOnnxModel(workspace.dir, onnx, options);
  try {
    return await scoreWith(workspace, options, model);
  } finally {
    await model?.release();
  }
}
