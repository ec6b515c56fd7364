import type { Workspace } from '../engine/workspace.js';
import type { Encoded } from '../retrieval/encoder.js';
import { HindcastError } from '../shared/errors.js';
import { plural } from '../shared/wording.js';
import { type Relation, ROW, subquery } from '../sql/relation.js';
import { identifier, list, type Sql, sql } from '../sql/sql.js';
import { coerce } from '../values/coerce.js';
import { rowsToCaller } from '../values/for-caller.js';
import { nullableType } from '../values/sql-types.js';
import type { Row, Value } from '../values/value.js';
import type { ScalarType, ValueType } from '../values/value-type.js';
import { typedOnly } from '../values/value-type.js';

export const PREDICTION = { name: 'prediction', stored: '_hc_prediction' };

/** A prediction is a number, a bigint, a string, a bool, a list of numbers, or null. */
type Predictions = ArrayLike<Value | Float32Array | Float64Array>;

/** Gives one prediction for each row of a batch, in order. */
export type Predict = (rows: Row[]) => Predictions | Promise<Predictions>;

export interface Predictor {
  /** The columns that `predict` receives. */
  readonly columns: readonly string[];
  readonly predict: Predict;
  /** The type of a prediction, or of its items. By default it is inferred from the first prediction. */
  readonly itemType?: ScalarType;
}

const MAX_BATCH_ROWS = 8192;

const TYPES: Readonly<Record<string, ScalarType>> = { bigint: 'int64', string: 'string', boolean: 'bool' };

function typeOf(value: unknown, itemType?: ScalarType): ValueType {
  if (Array.isArray(value)) return `array<${itemType ?? 'float64'}>`;
  return itemType ?? TYPES[typeof value] ?? 'float64';
}

async function predictBatch(predict: Predict, rows: Row[]): Promise<unknown[]> {
  const given = await predict(rows);
  if (given?.length !== rows.length) {
    const gave = given?.length === undefined ? 'no list' : plural(given.length, 'prediction');
    throw new HindcastError(`predict gave ${gave} for ${plural(rows.length, 'row')}. Return one for each row.`);
  }
  return Array.from(given, (value) =>
    value instanceof Float32Array || value instanceof Float64Array ? [...value] : value,
  );
}

function typed(value: unknown, type: ValueType): Value {
  const result = coerce(value, type);
  if (result !== undefined && typeof result === typeof value) return result;
  throw new HindcastError(
    `predict gave ${String(value)} where ${type} was due. Give every row the same type: a number, a bigint, a string, a bool or a list of numbers.`,
  );
}

/** Runs a model over the rows. Returns a table of `_hc_predicted_row` and the prediction, with no row for a null one. */
export async function stagePredictions(
  workspace: Workspace,
  { from, columns, settings }: Encoded,
  predictor: Predictor,
): Promise<Sql> {
  const read = columns
    .filter(({ name }) => predictor.columns.includes(name))
    .map(({ name, stored }) => sql`_hc_result.${identifier(stored)} AS ${identifier(name)}`);
  const key = sql`_hc_predicted_row`;
  const select = sql`SELECT ${list([...read, sql`_hc_result.${ROW} AS ${key}`])} FROM ${from} AS _hc_result ORDER BY ${key}`;
  const create = (type: ValueType): Promise<Sql> =>
    workspace.stageEmpty('predictions', [
      { name: key, type: sql`UInt64` },
      { name: identifier(PREDICTION.stored), type: nullableType(type) },
    ]);
  const batchRows = Math.min(MAX_BATCH_ROWS, Number(settings?.max_block_size ?? Infinity));
  const toCaller = rowsToCaller(typedOnly(columns));
  let type: ValueType | undefined;
  let table: Sql | undefined;
  workspace.reporter.progress('predicting');
  for await (const batch of workspace.engine.stream(select, { max_block_size: batchRows })) {
    if (batch.length === 0) continue;
    const results = await predictBatch(
      predictor.predict,
      batch.map(({ _hc_predicted_row, ...row }) => toCaller(row)),
    );
    const rows: Value[][] = [];
    for (const [index, value] of results.entries()) {
      if (value === null) continue;
      type ??= typeOf(value, predictor.itemType);
      rows.push([batch[index]?._hc_predicted_row ?? null, typed(value, type)]);
    }
    if (type === undefined) continue;
    table ??= await create(type);
    await workspace.engine.insert(table, [key.text, PREDICTION.stored], rows);
  }
  return table ?? create(predictor.itemType ?? 'float64');
}

export function withPredictions(relation: Relation, predictions: Sql): Relation {
  const joined = sql`SELECT * FROM ${relation.from} AS _hc_rows LEFT JOIN ${predictions} AS _hc_predictions ON ${ROW} = _hc_predicted_row`;
  return { ...relation, from: subquery(joined) };
}
