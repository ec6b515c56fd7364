import { list, Sql, sql } from '../sql/sql.js';
import { plainType } from '../values/sql-types.js';
import { floatLiteral } from '../values/types/floats.js';
import { isList, type Value } from '../values/value.js';
import { isScalar, isSinglePrecision } from '../values/value-type.js';
import type { ColumnType, Operand } from './column-type.js';

export type SparseVector = { readonly size: number; readonly indices: number[]; readonly values: number[] };

/** A slot that holds one of two constants: `on` where `test` is true, and `off` elsewhere. */
export interface Indicator {
  readonly test: Sql;
  readonly on: number;
  readonly off: number;
}

/** One slot of a vector: a Float64 expression, or an indicator. */
export type Cell = Sql | Indicator;

/** A wider vector has no `cells`, since planning an expression for each slot would cost more than it saves. */
export const MAX_CELLS = 128;

/** A vector in SQL. Even a dense one has `indices` and `values`, since statistics are far cheaper without its zeros. */
export interface SqlVector {
  /** Array(Int32). A slot that is not listed is zero. */
  readonly indices: Sql;
  /** Array(Float64). */
  readonly values: Sql;
  /** Every slot's value. Absent from a sparse vector. */
  readonly dense?: Sql;
  /** Each slot on its own, if the vector is dense and narrow. ClickHouse works faster on columns than on arrays. */
  readonly cells?: readonly Cell[];
  /** A condition that is true where the source array was null. The vector's slots are then NaN. */
  readonly missing?: Sql;
}

export type SqlValue = Sql | SqlVector;

export function scalarSql(value: SqlValue | undefined): Sql {
  if (value instanceof Sql) return value;
  throw new Error('expected a scalar');
}

/** A number or bool as a Float64, with NaN for null. */
export function numberSql(value: SqlValue | undefined): Sql {
  return sql`ifNull(toFloat64(${scalarSql(value)}), nan)`;
}

/** `numberSql` in JavaScript. A float32 arrives as its shortest decimal, so `Math.fround` restores its exact value. */
export function numberOf(value: Value | undefined, type: ColumnType): number {
  if (value === null || value === undefined) return Number.NaN;
  return isScalar(type) && isSinglePrecision(type) ? Math.fround(Number(value)) : Number(value);
}

export function denseSql(dense: Sql, size: number, missing?: Sql): SqlVector {
  return { indices: sql`CAST(range(${size}) AS Array(Int32))`, values: dense, dense, missing };
}

/** The array of one or more cells. */
export function arrayOfCells(cells: readonly Cell[]): Sql {
  const values = cells.map((cell) =>
    cell instanceof Sql ? cell : sql`if(${cell.test}, ${floatLiteral(cell.on)}, ${floatLiteral(cell.off)})`,
  );
  return sql`[${list(values)}]`;
}

/** A scalar counts as a vector of one slot. */
export function vectorSql(value: SqlValue): SqlVector {
  if (!(value instanceof Sql)) return value;
  const cells = [numberSql(value)];
  return { ...denseSql(arrayOfCells(cells), 1), cells };
}

export function sizeOf({ slots }: Operand): number {
  return slots?.size ?? 1;
}

export function slotNames({ name, slots }: Operand): readonly string[] {
  return slots?.names() ?? [name];
}

/** Names a vector's slots by index: `name[0]`, `name[1]` and so on. */
export function numberedSlots(name: string, size: number, single = false): Operand['slots'] {
  const names = (): string[] => Array.from({ length: size }, (_, slot) => `${name}[${slot}]`);
  return { size, names, isSingle: () => single };
}

/** Whether a slot's values have only the precision of a float32. */
export function isSingleSlot({ type, slots }: Operand, slot: number): boolean {
  return isScalar(type) ? isSinglePrecision(type) : (slots?.isSingle?.(slot) ?? false);
}

export function isSparse(value: Value | undefined): value is SparseVector {
  return typeof value === 'object' && value !== null && !isList(value) && 'indices' in value;
}

export const SPARSE_TYPE = sql`Tuple(size Int32, indices Array(Int32), values Array(Float64))`;

/**
 * A value as callers receive it, or null where `blank` is true. A nullable vector must be a `Variant` in ClickHouse.
 */
export function outputSql(output: Operand, value: SqlValue, blank?: Sql): Sql {
  if (value instanceof Sql) return blank ? sql`if(${blank}, NULL, ${value})` : value;
  const vector = value.dense ?? sql`CAST((${sizeOf(output)}, ${value.indices}, ${value.values}) AS ${SPARSE_TYPE})`;
  const nulls = [blank, value.missing].filter((condition) => condition !== undefined);
  if (nulls.length === 0) return vector;
  const type = value.dense ? plainType('array<float64>') : SPARSE_TYPE;
  return sql`if(${list(nulls, ' OR ')}, NULL, CAST(CAST(${vector} AS ${type}) AS Variant(${type})))`;
}
