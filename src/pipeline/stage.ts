import type { Static, TObject } from '@sinclair/typebox';
import type { Path } from '../shared/problem.js';
import type { Sql } from '../sql/sql.js';
import type { Row, Value } from '../values/value.js';
import type { ColumnType, Operand, Shape, TypedColumn } from './column-type.js';
import type { Rejection } from './rule.js';
import type { SqlProgram } from './sql-program.js';
import type { SqlValue } from './vector.js';

/** A checked stage with its defaults filled in, as the registry stores it in JSON. */
export interface Stage {
  readonly kind: string;
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  readonly parameters: Readonly<Record<string, unknown>>;
}

/** The part of a stage that makes one output. */
export interface StageStep<P = unknown> {
  /** How messages name the stage. */
  readonly title: string;
  readonly parameters: P;
  readonly inputs: readonly Operand[];
  /** The first of `inputs`, which for most stages is the only one. */
  readonly input: Operand;
  readonly output: string;
}

/** A fitted step. `row` (JavaScript) and `sql` must give bit-identical results. */
export interface Transform extends Shape {
  row(values: readonly Value[]): Value | Rejection;
  /** The expressions must not throw: a row that breaks a rule is marked with `program.guard`. */
  sql(program: SqlProgram, values: readonly SqlValue[]): SqlValue;
}

/** The data that a stage can read while it is fitted. It gives no access to test rows, so they cannot leak. */
export interface TrainRows {
  readonly program: SqlProgram;
  /** A subquery of these expressions, over the train rows that no earlier stage has skipped. */
  select(columns: Readonly<Record<string, Sql>>): Sql;
  query(select: Sql): Promise<Row[]>;
  stream(select: Sql): AsyncIterable<Row[]>;
  warn(message: string): void;
  /** The label as a nullable Float64. */
  label(): Promise<Sql>;
  /** Assigns the rows evenly to folds. Returns an expression for a row's fold. */
  fold(folds: number): Promise<Sql>;
  /**
   * Joins a query to the rows, matching its columns to `keys`. Returns an expression for the matching row's `value`.
   */
  attach(select: Sql, keys: Readonly<Record<string, Sql>>): Promise<Sql>;
}

/** The types that a stage takes. */
export interface Accepted {
  /** Completes the error message "<stage> takes ...". */
  readonly words: string;
  has(type: ColumnType): boolean;
}

/** Everything about one kind of stage. `P` is its parameters with their defaults, and `L` what it learns per output. */
export interface StageKind<P = unknown, L = unknown> {
  readonly description: string;
  readonly parameters: TObject;
  readonly learned: TObject;
  /** True if the stage combines all its inputs into one output. Otherwise it makes one output for each input. */
  readonly combines?: boolean;
  readonly readsLabel?: boolean;
  readonly accepts: Accepted;
  /** Reports mistakes that the schema cannot express. Paths are relative to the stage. */
  check?(parameters: P, inputs: readonly string[], report: (path: Path, message: string) => void): void;
  /** An error message if these parameters cannot be used with this input. */
  refusal?(parameters: P, input: TypedColumn): string | undefined;
  outputType(parameters: P, inputs: readonly TypedColumn[]): ColumnType;
  fit(step: StageStep<P>, train: TrainRows, value: SqlValue): Promise<L>;
  transform(step: StageStep<P>, learned: L): Transform;
  /** The output for the train rows, if it must differ from `transform`'s, as in out-of-fold target encoding. */
  crossFit?(step: StageStep<P>, train: TrainRows, value: SqlValue): Promise<SqlValue | undefined>;
}

/** Infers the types of a stage's functions from its two schemas. */
export function defineStage<P extends TObject, L extends TObject>(
  kind: StageKind<Required<Static<P>>, Static<L>> & { readonly parameters: P; readonly learned: L },
): StageKind {
  return kind;
}
