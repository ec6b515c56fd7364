import type { ValueType } from '../values/value-type.js';

/** An array feature that a stage reads counts as a `vector`. */
export type ColumnType = ValueType | 'vector' | 'sparse vector';

/** What is known of a column before any data is seen. */
export interface TypedColumn {
  readonly name: string;
  readonly type: ColumnType;
}

/** What is known about a column, beyond its type, once the stages before it are fitted. */
export interface Shape {
  /** For an index that a stage made: the column that it indexes, whether it can be null, and each category's name. */
  readonly categories?: { readonly of: string; readonly nullable: boolean; names(): readonly string[] };
  /** For a vector. There can be millions of slot names, so they are built on demand. */
  readonly slots?: {
    readonly size: number;
    names(): readonly string[];
    /** Whether a slot's values were float32 before they entered the vector. By default none were. */
    isSingle?(slot: number): boolean;
  };
}

export interface Operand extends TypedColumn, Shape {}
