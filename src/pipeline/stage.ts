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

/** A fitted step. Its two transforms give the same bits. */
export interface Transform extends Shape {
  row(values: readonly Value[]): Value | Rejection;
  /** The expressions must not throw: a row that breaks a rule is marked with `program.guard`. */
  sql(program: SqlProgram, values: readonly SqlValue[]): SqlValue;
}

/** All that a stage can see while it is fitted. There is no way from here to a test row. */
export interface TrainRows {
  readonly program: SqlProgram;
  /** A subquery of these expressions, over the train rows that no earlier stage has skipped. */
  select(columns: Readonly<Record<string, Sql>>): Sql;
  query(select: Sql): Promise<Row[]>;
  stream(select: Sql): AsyncIterable<Row[]>;
  warn(message: string): void;
  /** The label as a nullable Float64. */
  label(): Promise<Sql>;
  /** Deals the rows evenly into folds, and gives each row's. */
  fold(folds: number): Promise<Sql>;
  /** Gives each row the `value` of the one row of a query whose other columns equal `keys`. */
  attach(select: Sql, keys: Readonly<Record<string, Sql>>): Promise<Sql>;
}

/** The types that a stage takes. */
export interface Accepted {
  /** Finishes the sentence "it takes ...". */
  readonly words: string;
  has(type: ColumnType): boolean;
}

/** Everything about one kind of stage. `P` is its parameters with their defaults, and `L` what it learns per output. */
export interface StageKind<P = unknown, L = unknown> {
  readonly description: string;
  readonly parameters: TObject;
  readonly learned: TObject;
  /** It makes one output of all its inputs, rather than one of each. */
  readonly combines?: boolean;
  readonly readsLabel?: boolean;
  readonly accepts: Accepted;
  /** Reports what the schema cannot see, with a path from the stage. */
  check?(parameters: P, inputs: readonly string[], report: (path: Path, message: string) => void): void;
  /** Why these parameters cannot go with this input, if they cannot. */
  refusal?(parameters: P, input: TypedColumn): string | undefined;
  outputType(parameters: P, inputs: readonly TypedColumn[]): ColumnType;
  fit(step: StageStep<P>, train: TrainRows, value: SqlValue): Promise<L>;
  transform(step: StageStep<P>, learned: L): Transform;
  /** The train rows' own output, where that must differ from what `transform` gives. */
  crossFit?(step: StageStep<P>, train: TrainRows, value: SqlValue): Promise<SqlValue | undefined>;
}

/** Types a stage's functions from its two schemas. */
export function defineStage<P extends TObject, L extends TObject>(
  kind: StageKind<Required<Static<P>>, Static<L>> & { readonly parameters: P; readonly learned: L },
): StageKind {
  return kind;
}
