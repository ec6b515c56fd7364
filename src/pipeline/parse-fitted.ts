import { type TSchema, Type } from '@sinclair/typebox';
import { Ajv } from 'ajv';
import { checkFormatVersion, HindcastError, messageOf } from '../shared/errors.js';
import { oneOf } from '../shared/schema-parts.js';
import { quote } from '../shared/wording.js';
import { isRecord } from '../values/value.js';
import { isScalar, VALUE_TYPES } from '../values/value-type.js';
import { checkOrder, checkPipelineInputs } from './check-pipeline.js';
import { FITTED_FORMAT } from './fitted-format.js';
import { kindOf, STAGE_KINDS } from './stage-kinds.js';
import type { FittedStages } from './steps.js';

const Names = Type.Array(Type.String(), { minItems: 1 });

/** The part of the format that a transform reads. */
const FittedSchema = Type.Object({
  columns: Type.Array(
    Type.Object({ name: Type.String(), type: oneOf(VALUE_TYPES), size: Type.Optional(Type.Integer({ minimum: 0 })) }),
  ),
  stages: Type.Array(
    Type.Object({
      kind: oneOf(Object.keys(STAGE_KINDS)),
      inputs: Names,
      outputs: Names,
      parameters: Type.Object({}),
      learned: Type.Array(Type.Unknown()),
    }),
  ),
});

/** Checks the text of a `fitted.json`, which may have been cut short, edited, or written by a later release. */
export function parseFitted(text: string, source: string): FittedStages {
  const ajv = new Ajv({ strict: false, validateSchema: false, meta: false });
  function refuse(reason: string): never {
    throw new HindcastError(`${source} is not a fitted.json as "hindcast fit" writes it: ${reason}`);
  }
  function check<T>(schema: TSchema, data: unknown, dataVar: string): asserts data is T {
    if (!ajv.validate(schema, data)) refuse(`${ajv.errorsText(ajv.errors, { dataVar })}.`);
  }

  let fitted: unknown;
  try {
    fitted = JSON.parse(text);
  } catch (error) {
    refuse(`${messageOf(error)}.`);
  }
  if (!isRecord(fitted) || typeof fitted.format_version !== 'number') refuse('it has no "format_version".');
  checkFormatVersion(source, fitted.format_version, FITTED_FORMAT);
  check<FittedStages>(FittedSchema, fitted, '#');
  const unsized = fitted.columns.find(({ type, size }) => !isScalar(type) && size === undefined);
  if (unsized) refuse(`the array ${quote(unsized.name)} has no "size".`);
  for (const [index, stage] of fitted.stages.entries()) {
    const { parameters, learned } = kindOf(stage);
    const count = stage.outputs.length;
    check(Type.Required(parameters), stage.parameters, `#/stages/${index}/parameters`);
    check(Type.Array(learned, { minItems: count, maxItems: count }), stage.learned, `#/stages/${index}/learned`);
  }
  checkOrder(fitted.stages, [], ({ message }) => refuse(message));
  // A transform never reads the label, so any name will do for it.
  const reader = { name: 'that was fitted', label: '', columns: fitted.columns, keys: [], fromLabel: [] };
  checkPipelineInputs(fitted.stages, reader, [], ({ message }) => refuse(message));
  return fitted;
}
