import type { Path, Report } from '../shared/problem.js';
import { plural, quote, suggest } from '../shared/wording.js';
import { isScalar, isText, type Typed } from '../values/value-type.js';
import type { ColumnType, TypedColumn } from './column-type.js';
import { storedNumber } from './parameters.js';
import type { Stage, StageKind } from './stage.js';
import { kindOf } from './stage-kinds.js';
import type { StageBody, StageSpec } from './stage-schema.js';
import { columnTypeOf, wiringOf } from './steps.js';

/** The service that feeds a pipeline. */
export interface PipelineReader {
  readonly name: string;
  readonly label?: string;
  /** The derived features that are computed from the label. */
  readonly fromLabel: readonly string[];
  readonly columns: readonly Typed[];
  /** The key and time columns that it reads from the caller. */
  readonly keys: readonly string[];
}

function storable(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(storable);
  return typeof value === 'number' ? storedNumber(value) : value;
}

function columnsProblem({ input, inputs, output, outputs }: StageBody, kind: StageKind): string | undefined {
  if (kind.combines) return undefined;
  const given = [input, output, inputs, outputs].filter((key) => key !== undefined).length;
  if (given === 2 && input !== undefined && output !== undefined) return undefined;
  if (given !== 2 || !inputs || !outputs) return 'needs either "input" and "output", or "inputs" and "outputs".';
  if (inputs.length === outputs.length) return undefined;
  return `has ${plural(inputs.length, 'input')} and ${plural(outputs.length, 'output')}. Give one output per input.`;
}

function resolveStage(spec: StageSpec, path: Path, report: Report): Stage | undefined {
  const [entry, second] = Object.entries(spec);
  if (second) {
    const message = `each stage is a list item of its own. Put "- " before ${quote(second[0])}.`;
    report({ path: [...path, second[0]], onKey: true, message });
    return undefined;
  }
  if (!entry) {
    const message = 'this stage is empty. Write it like "string_indexer: { input: a, output: b }".';
    report({ path, message });
    return undefined;
  }
  const [name, body] = entry;
  const kind = kindOf({ kind: name });
  const problem = columnsProblem(body, kind);
  if (problem) {
    report({ path: [...path, name], onKey: true, message: `${name} ${problem}` });
    return undefined;
  }
  const inputs = body.inputs ?? [body.input ?? ''];
  const parameters = Object.fromEntries(
    Object.entries(kind.parameters.properties).map(([key, schema]) => [key, storable(body[key] ?? schema.default)]),
  );
  kind.check?.(parameters, inputs, (place, message) => report({ path: [...path, name, ...place], message }));
  return { kind: name, inputs, outputs: body.outputs ?? [body.output ?? ''], parameters };
}

/** The YAML path of one of a stage's inputs or outputs. */
function placeOf(path: Path, stage: Stage, index: number, side: 'input' | 'output', name: string): Path {
  const names = side === 'input' ? stage.inputs : stage.outputs;
  const listed = names.length > 1 || (side === 'input' && kindOf(stage).combines);
  return [...path, index, stage.kind, ...(listed ? [`${side}s`, names.lastIndexOf(name)] : [side])];
}

/** Checks that each output is made once, and before it is read. */
export function checkOrder(stages: readonly Stage[], path: Path, report: Report): void {
  const makers = new Map<string, number>();
  for (const [index, stage] of stages.entries()) {
    for (const name of stage.outputs) {
      const first = makers.get(name);
      if (first === undefined) makers.set(name, index);
      else {
        const message = `${quote(name)} is already an output of stage ${first + 1}. Give it another name.`;
        report({ path: placeOf(path, stage, index, 'output', name), message });
      }
    }
  }
  for (const [index, stage] of stages.entries()) {
    for (const name of new Set(stage.inputs)) {
      const maker = makers.get(name) ?? -1;
      if (maker < index) continue;
      const message =
        maker === index
          ? `${quote(name)} is both an input and an output of this stage. Give the output another name.`
          : `${quote(name)} is read here before stage ${maker + 1} makes it. Move that stage up, or rename its output.`;
      report({ path: placeOf(path, stage, index, 'input', name), message });
    }
  }
}

/**
 * Checks the stages without regard to a service, and fills in their defaults. If any stage is malformed it returns
 * none, so that later checks report no follow-on errors.
 */
export function checkPipeline(specs: readonly StageSpec[], path: Path, report: Report): readonly Stage[] {
  const stages = specs.flatMap((spec, index) => resolveStage(spec, [...path, index], report) ?? []);
  if (stages.length < specs.length) return [];
  checkOrder(stages, path, report);
  return stages;
}

function typeProblem(stage: Stage, input: TypedColumn): string | undefined {
  const kind = kindOf(stage);
  if (kind.accepts.has(input.type)) return kind.refusal?.(stage.parameters, input);
  const text = isScalar(input.type) && isText(input.type);
  const hint = text ? 'Put a string_indexer first.' : 'Convert it with a derived feature.';
  const advice = input.type.endsWith('vector') ? 'Give it the columns that the vector is made of.' : hint;
  return `${stage.kind} takes ${kind.accepts.words}, and ${quote(input.name)} is ${input.type.endsWith('vector') ? 'a ' : ''}${input.type}. ${advice}`;
}

/** Checks names and types from one stage to the next, given what a service provides. */
export function checkPipelineInputs(
  stages: readonly Stage[],
  reader: PipelineReader,
  path: Path,
  report: Report,
): void {
  const types = new Map<string, ColumnType>(reader.columns.map(({ name, type }) => [name, columnTypeOf(type)]));
  const taken = new Set([...types.keys(), ...reader.keys, reader.label]);
  const made = new Set(stages.flatMap(({ outputs }) => outputs));
  const service = `the service ${reader.name}`;

  function inputProblem(stage: Stage, name: string): string | undefined {
    if (name === reader.label) {
      return `${quote(name)} is the label of ${service}, and a stage that reads it would leak it into the features. Remove it.`;
    }
    if (reader.fromLabel.includes(name)) {
      return `${quote(name)} is derived from the label of ${service}, and a stage that reads it would leak the label into the features. Remove it.`;
    }
    const type = types.get(name);
    if (type) return typeProblem(stage, { name, type });
    // An output has no type if it is read too early or its own input was wrong. Both errors are already reported.
    if (made.has(name)) return undefined;
    const hint = reader.keys.includes(name)
      ? 'To encode a key, declare it in "inputs".'
      : suggest(name, [...types.keys()]);
    return `${quote(name)} is not a feature or input of ${service}, nor an earlier output. ${hint}`;
  }

  for (const [index, stage] of stages.entries()) {
    const kind = kindOf(stage);
    if (kind.readsLabel && reader.label === undefined) {
      const message = `${stage.kind} needs a label, and ${service} has none. Add "label" to the service.`;
      report({ path: [...path, index, stage.kind], onKey: true, message });
    }
    for (const { inputs, output } of wiringOf(stage)) {
      const sound = inputs.flatMap((name): TypedColumn[] => {
        const [message, type] = [inputProblem(stage, name), types.get(name)];
        const missing = type || name === reader.label ? undefined : name;
        if (message) report({ path: placeOf(path, stage, index, 'input', name), message, missing });
        return type && !message ? [{ name, type }] : [];
      });
      if (taken.has(output) && !stage.inputs.includes(output)) {
        const message = `${quote(output)} is already a column of ${service}. Give this output another name.`;
        report({ path: placeOf(path, stage, index, 'output', output), message });
      } else if (sound.length === inputs.length) types.set(output, kind.outputType(stage.parameters, sound));
    }
  }
}
