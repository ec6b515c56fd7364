import { Type } from '@sinclair/typebox';
import { HindcastError, present } from '../shared/errors.js';
import { plural, quote } from '../shared/wording.js';
import { Sql, sql } from '../sql/sql.js';
import { floatLiteral } from '../values/types/floats.js';
import { isList } from '../values/value.js';
import type { ColumnType, TypedColumn } from './column-type.js';
import { isVector } from './parameters.js';
import type { SqlProgram } from './sql-program.js';
import type { StageStep, TrainRows, Transform } from './stage.js';
import { arrayOfCells, denseSql, isSparse, numberOf, sizeOf, slotNames } from './vector.js';

// What the three scalers share. Each maps a slot's value to (value - shift) * scale + offset, as Spark does. A slot
// that was constant has a scale of 0, and maps every value but NaN to its offset, where infinity times 0 would be NaN.

/** A scaler stores statistics for every slot, so the vector's size is limited. */
const MAX_SCALED_SLOTS = 2 ** 22;

export const PerSlot = Type.Array(Type.Number());

/** One number for each slot, or one for all. */
type Coefficient = readonly number[] | number;

export interface Scaling {
  readonly shift: Coefficient;
  readonly scale: Coefficient;
  readonly offset: Coefficient;
}

export function scaledType(_: unknown, [input]: readonly TypedColumn[]): ColumnType {
  return input && isVector(input.type) ? input.type : 'float64';
}

export function refuseSparse({ name, type }: TypedColumn, cause: string, remedy: string): string | undefined {
  if (type !== 'sparse vector') return undefined;
  return `${quote(name)} is a sparse vector, and ${cause} would fill in its zeros. ${remedy}`;
}

/** The reciprocal of each spread. A constant slot, whose spread is 0, gets a scale of 0. */
export function inverse(spreads: readonly number[]): number[] {
  return spreads.map((spread) => (spread === 0 ? 0 : 1 / spread));
}

export function scaledSize({ title, input }: StageStep): number {
  if (sizeOf(input) <= MAX_SCALED_SLOTS) return sizeOf(input);
  throw new HindcastError(
    `${title}: ${quote(input.name)} has ${plural(sizeOf(input), 'slot')}, and a scaler takes up to ${plural(MAX_SCALED_SLOTS, 'slot')}. Hash into fewer.`,
  );
}

/** Throws if a statistic is not finite, and warns about slots that had no values to fit on. */
export function checkStatistics(
  { title, input }: StageStep,
  train: TrainRows,
  slots: readonly { readonly count: number }[],
  statistics: readonly (readonly number[])[],
): void {
  const nameOf = (slot: number): string => quote(slotNames(input)[slot] ?? input.name);
  const broken = slots.findIndex((_, slot) => statistics.some((values) => !Number.isFinite(values[slot])));
  if (broken >= 0) {
    throw new HindcastError(
      `${title}: ${nameOf(broken)} has infinite or enormous values in the train rows, so it cannot be scaled. Replace them, with a derived feature or an imputer.`,
    );
  }
  const empty = slots.findIndex(({ count }) => count === 0);
  if (empty >= 0) train.warn(`${title}: ${nameOf(empty)} is null or NaN in every train row, and counts as constant.`);
}

const at = (coefficient: Coefficient, slot: number): number =>
  typeof coefficient === 'number' ? coefficient : present(coefficient[slot], 'scaler statistic');

function formulaSql(program: SqlProgram, { shift, scale, offset }: Scaling, value: Sql): Sql {
  const term = (coefficient: Coefficient): Sql =>
    typeof coefficient === 'number' || coefficient.length === 1
      ? floatLiteral(at(coefficient, 0))
      : sql`${program.numbers(coefficient)}[slot + 1]`;
  const [factor, start] = [term(scale), term(offset)];
  const scaled = sql`(${value} - ${term(shift)}) * ${factor} + ${start}`;
  if (![scale].flat().includes(0)) return scaled;
  return sql`if(${factor} = 0 AND NOT isNaN(${value}), ${start}, ${scaled})`;
}

export function scalingTransform({ input }: StageStep, scaling: Scaling): Transform {
  const { shift, scale, offset } = scaling;
  function apply(value: number, slot: number): number {
    const factor = at(scale, slot);
    if (factor === 0 && !Number.isNaN(value)) return at(offset, slot);
    return (value - at(shift, slot)) * factor + at(offset, slot);
  }
  return {
    slots: input.slots,
    row([value = null]) {
      if (value === null) return null;
      if (isList(value)) return value.map((item, slot) => apply(Number(item), slot));
      if (!isSparse(value)) return apply(numberOf(value, input.type), 0);
      return { ...value, values: value.values.map((item, entry) => apply(item, value.indices[entry] ?? 0)) };
    },
    sql(program, [given]) {
      const value = present(given, 'input');
      if (value instanceof Sql) return program.let(formulaSql(program, scaling, sql`toFloat64(${value})`));
      if (value.cells) {
        const cells = value.cells.map((cell, slot) =>
          cell instanceof Sql
            ? formulaSql(program, { shift: at(shift, slot), scale: at(scale, slot), offset: at(offset, slot) }, cell)
            : { ...cell, on: apply(cell.on, slot), off: apply(cell.off, slot) },
        );
        return { ...denseSql(program.let(arrayOfCells(cells)), cells.length), cells };
      }
      const source = value.dense ? denseSql(value.dense, sizeOf(input), value.missing) : value;
      const formula = formulaSql(program, scaling, sql`value`);
      const values = program.let(sql`arrayMap((value, slot) -> ${formula}, ${source.values}, ${source.indices})`);
      return { ...source, values, dense: source.dense && values };
    },
  };
}
