import { present } from '../shared/errors.js';
import { isScalar, isSinglePrecision, itemType, type Typed, type ValueType } from '../values/value-type.js';
import type { ColumnType, Operand } from './column-type.js';
import { QUANTITIES } from './parameters.js';
import type { Stage, StageStep, Transform } from './stage.js';
import { kindOf } from './stage-kinds.js';
import { numberedSlots } from './vector.js';

/** An input or feature that a stage reads. An array has the `size` that it had in the train rows. */
export interface ReadColumn extends Typed {
  readonly size?: number;
  /** The lookup's default, which stands in for null. */
  readonly default?: unknown;
}

export interface FittedStage extends Stage {
  /** One entry for each output. */
  readonly learned: readonly unknown[];
}

/** All that a transform needs. */
export interface FittedStages {
  readonly columns: readonly ReadColumn[];
  readonly stages: readonly FittedStage[];
}

export interface FittedStep {
  readonly inputs: readonly string[];
  readonly output: Operand;
  readonly transform: Transform;
}

export function columnTypeOf(type: ValueType): ColumnType {
  return !isScalar(type) && QUANTITIES.has(itemType(type)) ? 'vector' : type;
}

/** Which inputs make each output. */
export function wiringOf(stage: Stage): { readonly inputs: readonly string[]; readonly output: string }[] {
  const { combines } = kindOf(stage);
  return stage.outputs.map((output, index) => ({
    inputs: combines ? stage.inputs : stage.inputs.slice(index, index + 1),
    output,
  }));
}

/** Walks a pipeline stage by stage, and tracks the shape of every column so far. */
export class Shapes {
  readonly #operands = new Map<string, Operand>();

  constructor(columns: readonly ReadColumn[]) {
    for (const { name, type, size } of columns) {
      const slots = size === undefined ? undefined : numberedSlots(name, size, isSinglePrecision(itemType(type)));
      this.#operands.set(name, { name, type: columnTypeOf(type), slots });
    }
  }

  stepsOf(stage: Stage, index: number): StageStep[] {
    return wiringOf(stage).map(({ inputs: names, output }) => {
      const inputs = names.map((name) => present(this.#operands.get(name), `column ${name}`));
      const title = `stage ${index + 1} (${stage.kind})`;
      return { title, parameters: stage.parameters, inputs, input: present(inputs[0], 'input'), output };
    });
  }

  /** Builds a step's transform from what it learned, and records its output's shape for later steps. */
  complete(stage: Stage, step: StageStep, learned: unknown): FittedStep {
    const kind = kindOf(stage);
    const transform = kind.transform(step, learned);
    const { categories, slots } = transform;
    const output = { name: step.output, type: kind.outputType(step.parameters, step.inputs), categories, slots };
    this.#operands.set(output.name, output);
    return { inputs: step.inputs.map(({ name }) => name), output, transform };
  }
}

export function fittedSteps({ columns, stages }: FittedStages): FittedStep[] {
  const shapes = new Shapes(columns);
  return stages.flatMap((stage, index) =>
    shapes.stepsOf(stage, index).map((step, place) => shapes.complete(stage, step, stage.learned[place])),
  );
}
