import type { ValueType } from '../values/value-type.js';

/** An array feature that a stage reads counts as a `vector`. */
export type ColumnType = ValueType | 'vector' | 'sparse vector';

/** What is known of a column before any data is seen. */
export interface TypedColumn {
  readonly name: string;
  readonly type: ColumnType;
}

/** What fitting adds to a column's type. */
export interface Shape {
  /** For an index that a stage made: the column that it indexes, whether it can be null, and each category's name. */
  readonly categories?: { readonly of: string; readonly nullable: boolean; names(): readonly string[] };
  /** For a vector. The names can run to millions, so they are made on demand. */
  readonly slots?: { readonly size: number; names(): readonly string[] };
}

export interface Operand extends TypedColumn, Shape {}
