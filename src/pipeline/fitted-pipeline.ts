import { readFile } from 'node:fs/promises';
import { HindcastError, messageOf } from '../shared/errors.js';
import { quote, suggest } from '../shared/wording.js';
import type { Row, Value } from '../values/value.js';
import type { ColumnType } from './column-type.js';
import { readColumn } from './read-column.js';
import { Rejection } from './rule.js';
import { type FittedStage, type FittedStages, type FittedStep, fittedSteps, type ReadColumn } from './steps.js';
import { slotNames } from './vector.js';

/** A pipeline with its learned values. It needs no database. */
export class FittedPipeline implements FittedStages {
  /** The inputs and features that the stages read. */
  readonly columns: readonly ReadColumn[];
  readonly stages: readonly FittedStage[];
  /** The columns that the stages add, in order. */
  readonly outputs: readonly string[];
  /** The type of each of `outputs`. */
  readonly outputTypes: readonly ColumnType[];
  readonly #steps: readonly FittedStep[];

  /** Does not validate its argument. `load` and `parse` do. */
  constructor(fitted: FittedStages) {
    this.columns = fitted.columns;
    this.stages = fitted.stages;
    this.#steps = fittedSteps(fitted);
    this.outputs = this.#steps.map(({ output }) => output.name);
    this.outputTypes = this.#steps.map(({ output }) => output.type);
  }

  /** Reads a `fitted.json`. */
  static async load(path: string): Promise<FittedPipeline> {
    const text = await readFile(path, 'utf8').catch((error: unknown) => {
      throw new HindcastError(`cannot read ${path}: ${messageOf(error)}`);
    });
    return FittedPipeline.parse(text, path);
  }

  /** Parses the text of a `fitted.json`. `source` names it in error messages. */
  static async parse(text: string, source = 'the text'): Promise<FittedPipeline> {
    const { parseFitted } = await import('./parse-fitted.js');
    return new FittedPipeline(parseFitted(text, source));
  }

  /** The name of each slot of an output. One that is not a vector has one slot. */
  slots(output: string): readonly string[] {
    const step = this.#steps[this.outputs.indexOf(output)];
    if (step) return slotNames(step.output);
    throw new HindcastError(`${quote(output)} is not an output of this pipeline. ${suggest(output, this.outputs)}`);
  }

  /**
   * Returns the row with the stages' outputs added. The row must have every one of `columns`, though values may be
   * null. If a stage skips the row, every output is null.
   */
  transform(row: Row): Row {
    const values = new Map<string, Value>();
    const rejection = this.#run(row, values);
    if (rejection?.rule.action === 'error') throw rejection.toError();
    // Not a spread: adding properties to a spread copy is ten times slower.
    const result: Record<string, Value> = Object.assign({}, row);
    for (const name of this.outputs) result[name] = rejection ? null : (values.get(name) ?? null);
    return result;
  }

  #run(row: Row, values: Map<string, Value>): Rejection | undefined {
    for (const column of this.columns) {
      const value = readColumn(column, Object.hasOwn(row, column.name) ? row[column.name] : undefined);
      if (value instanceof Rejection) return value;
      values.set(column.name, value);
    }
    for (const { inputs, output, transform } of this.#steps) {
      const value = transform.row(inputs.map((name) => values.get(name) ?? null));
      if (value instanceof Rejection) return value;
      values.set(output.name, value);
    }
    return undefined;
  }
}
