import type { Service } from '../definitions/model.js';
import { serviceColumns } from '../definitions/service-columns.js';
import type { Workspace } from '../engine/workspace.js';
import type { Stage } from '../pipeline/stage.js';
import { kindOf } from '../pipeline/stage-kinds.js';
import { type FittedStage, type FittedStages, type ReadColumn, Shapes } from '../pipeline/steps.js';
import type { SqlValue } from '../pipeline/vector.js';
import { type Encoded, Encoder } from '../retrieval/encoder.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { type Relation, storedName } from '../sql/relation.js';
import { identifier, literal, type Sql, sql } from '../sql/sql.js';
import { plainType } from '../values/sql-types.js';
import { asNumber } from '../values/value.js';
import { isScalar, type Typed } from '../values/value-type.js';
import { TrainPart } from './train-rows.js';

export interface Training {
  readonly service: Service;
  readonly stages: readonly Stage[];
  readonly train: Relation;
  readonly seed: number;
  /** All labelled rows. Used only to work out the row number for an error message. */
  readonly allRows: Sql;
}

export interface Trained {
  readonly fitted: FittedStages;
  /** The train rows with their outputs, without the skipped rows. */
  readonly encoded: Encoded;
  readonly skipped: number;
  readonly causes: readonly string[];
}

async function arraySize({ engine }: Workspace, { name, type }: Typed, train: Sql): Promise<number> {
  const column = identifier(storedName(name));
  const length = sql`length(variantElement(${column}, ${literal(plainType(type).text)}))`;
  const [row] = await engine.query(
    sql`SELECT minOrNull(${length}) AS _hc_least, maxOrNull(${length}) AS _hc_most FROM ${train} WHERE ${column} IS NOT NULL`,
  );
  if (row?._hc_least === null)
    throw new HindcastError(`${quote(name)} is null in every train row, so its size is unknown.`);
  if (row?._hc_least === row?._hc_most) return asNumber(row?._hc_most);
  throw new HindcastError(
    `${quote(name)} has from ${row?._hc_least} to ${row?._hc_most} items in the train rows, and a vector's size is fixed. Pad or cut it with a derived feature.`,
  );
}

async function readColumns(workspace: Workspace, { service, stages, train }: Training): Promise<ReadColumn[]> {
  const read = new Set(stages.flatMap(({ inputs }) => inputs));
  const defaults = new Map(
    service.lookups.flatMap(({ outputs }) => outputs.map((output) => [output.name, output.default])),
  );
  const columns: ReadColumn[] = [];
  for (const column of serviceColumns(service).filter(({ name }) => read.has(name))) {
    const size = isScalar(column.type) ? undefined : await arraySize(workspace, column, train.from);
    columns.push({ ...column, size, default: defaults.get(column.name) });
  }
  return columns;
}

/** Fits the stages in order, each on the train rows as transformed by the stages before it. */
export async function fitStages(workspace: Workspace, training: Training): Promise<Trained> {
  const { service, train, seed, allRows } = training;
  const columns = await readColumns(workspace, training);
  const [shapes, encoder] = [new Shapes(columns), new Encoder(workspace, columns)];
  const label = train.columns.find(({ name }) => name === service.label);
  const part = new TrainPart(workspace, encoder, train.from, label, seed);

  async function fitStage(stage: Stage, index: number): Promise<FittedStage> {
    const kind = kindOf(stage);
    const steps = shapes.stepsOf(stage, index);
    const learned: unknown[] = [];
    const crossFitted: (SqlValue | undefined)[] = [];
    for (const step of steps) {
      workspace.reporter.progress(`fitting ${step.title}`);
      learned.push(await kind.fit(step, part, encoder.column(step.input.name)));
      crossFitted.push(await kind.crossFit?.(step, part, encoder.column(step.input.name)));
    }
    // Add the steps only after all are fitted, so that a row skipped for one column still counts for the stage's
    // others.
    for (const [place, step] of steps.entries())
      encoder.add(shapes.complete(stage, step, learned[place]), crossFitted[place]);
    return { ...stage, learned };
  }

  const stages: FittedStage[] = [];
  try {
    for (const [index, stage] of training.stages.entries()) stages.push(await fitStage(stage, index));
  } catch (error) {
    // If an earlier stage rejects a row, that is the root cause, so report it instead.
    if (error instanceof HindcastError && error.kind === 'input') await encoder.check(part.from, allRows);
    throw error;
  }
  const { skipped, causes } = await encoder.check(part.from, allRows);
  const encoded = encoder.over({ ...train, from: part.from }, skipped > 0 ? 'batch' : undefined);
  return { fitted: { columns, stages }, encoded, skipped, causes };
}
