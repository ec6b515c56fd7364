import type { EvaluatedType, Scalar } from './scalars.js';

/** What is known of an argument before any row is read. */
export interface Argument {
  readonly type: EvaluatedType;
  /** Its value, if it is a constant. */
  readonly constant?: Scalar;
  /** Its items, if it is a constant list. */
  readonly items?: readonly Scalar[];
}

/** Computes one call. The caller converts the result to the call's type, and gives up on the row if it does not fit. */
export type Compute = (values: readonly Scalar[]) => Scalar;

/** One ClickHouse function in JavaScript. */
export interface FunctionEntry {
  /** The name in a query tree. */
  readonly name: string;
  /**
   * SQL that calls it, from which a property test draws its cases. It fills in `$number`, `$integer`, `$float`, `$text`,
   * `$time` and `$condition`, and `$same` with operands that are all of one of these kinds. `{a|b}` is either text.
   */
  readonly forms: readonly string[];
  /** Unless this is set, a null argument makes the result null and `Compute` is not called. */
  readonly readsNulls?: boolean;
  /** Undefined if the function is not reproduced for such arguments. */
  prepare(args: readonly Argument[], result: EvaluatedType): Compute | undefined;
}

/** Whether every argument has one of these kinds. */
export function allAre(args: readonly Argument[], ...kinds: readonly EvaluatedType['kind'][]): boolean {
  return args.every(({ type }) => kinds.includes(type.kind));
}

export function areNumbers(args: readonly Argument[]): boolean {
  return allAre(args, 'integer', 'float');
}

/** An entry for a function of one argument, which must have one of `kinds`. */
export function unary(
  name: string,
  form: string,
  kinds: readonly EvaluatedType['kind'][],
  compute: (value: Scalar) => Scalar,
): FunctionEntry {
  return {
    name,
    forms: [form],
    prepare: (args) => (args.length === 1 && allAre(args, ...kinds) ? ([value = null]) => compute(value) : undefined),
  };
}
