import { literal } from '../../../sql/sql.js';
import { boundedInteger, type IntegerShape, isNumber, type Shape } from './shapes.js';

/** A part of an expression, as SQL that cannot silently wrap. */
export interface Step {
  readonly shape: Shape;
  /** Whether it reads no column. */
  readonly constant: boolean;
  /** Gives the right value in the type that ClickHouse gives the user's own SQL, or fails the query. */
  readonly checked: string;
  /** The same without any check. Checks are written with it, so that nesting does not multiply the size of the SQL. */
  readonly unchecked: string;
  /** Present for integer arithmetic that may wrap, and whose exact value a wider type can hold. */
  readonly wide?: Wide;
  /** Present for a sum or difference of values that may be integers. One check covers all the terms of a longer sum. */
  readonly sum?: Sum;
}

export interface Sum {
  /** The sum with no check on itself, but with the checks of its terms. */
  readonly plain: string;
  readonly terms: readonly Term[];
}

export interface Term {
  readonly operator: '+' | '-';
  readonly text: string;
}

export type Variant = 'checked' | 'unchecked';

export interface Wide extends Record<Variant, string> {
  readonly bits: number;
  /** The user's own arithmetic with no check on itself, but with the checks of its operands. */
  readonly plain: string;
}

/** Fails the query where `wraps` holds, and otherwise gives `value` with its type unchanged. */
export function failIf(wraps: string, value: Pick<Step, Variant | 'constant'>, written: string): string {
  const message = `an integer overflows in ${written.replace(/\s+/g, ' ')}. Convert its operands to a wider type first, as with toInt256 or toFloat64.`;
  const condition = `ifNull(${wraps}, false)`;
  const failure = `throwIf(${condition}, ${literal(message).text})`;
  // Some functions take only constants. throwIf is never one, but `false AND throwIf(...)` is.
  const test = value.constant ? `${condition} AND ${failure}` : failure;
  return `if(${test}, defaultValueOfArgumentType(${value.unchecked}), ${value.checked})`;
}

/** The exact value of a step, for a place that takes an integer of any width. */
export function widest(step: Step, variant: Variant): string {
  return (step.wide ?? step)[variant];
}

/** A step as an operand of float arithmetic, where ClickHouse would convert it to a double anyway. */
export function asFloat(step: Step, variant: Variant): string {
  return step.wide ? `toFloat64(${step.wide[variant]})` : step[variant];
}

export function isFloatArithmetic(name: string, shapes: readonly Shape[]): boolean {
  if (shapes.length === 0 || !shapes.every(isNumber)) return false;
  if (name === 'divide' || name === 'toFloat64') return true;
  return /^(plus|minus|multiply|negate)$/.test(name) && shapes.some(({ kind }) => kind === 'float');
}

/** The shape of integer arithmetic, or undefined if `name` is another function. */
export function integerResult(name: string, [a, b]: readonly IntegerShape[]): IntegerShape | undefined {
  if (!a) return undefined;
  if (name === 'negate') return boundedInteger(a.bound, 'signed');
  if (!b) return /^abs$/i.test(name) ? boundedInteger(a.bound, 'any') : undefined;
  const sign = a.sign === 'signed' || b.sign === 'signed' ? 'signed' : 'any';
  if (name === 'plus') return boundedInteger(a.bound + b.bound, sign);
  if (name === 'minus') return boundedInteger(a.bound + b.bound, 'signed');
  if (name === 'multiply') return boundedInteger(a.bound * b.bound, sign);
  if (name === 'intDiv') return boundedInteger(a.bound, sign);
  return name === 'modulo' ? boundedInteger(b.bound, a.sign === 'signed' ? 'signed' : 'any') : undefined;
}

/** Whether ClickHouse's own types hold every result of this integer arithmetic. */
export function cannotWrap(name: string, result: IntegerShape, operands: readonly Step[]): boolean {
  if (operands.some(({ wide }) => wide)) return false;
  // The result of abs is unsigned. Negation keeps the width of its operand, whose lowest value has no opposite.
  if (/^abs$/i.test(name)) return true;
  if (name === 'negate') return result.bound < 128n;
  if (name !== 'intDiv' && name !== 'modulo') return result.bound < 2n ** 63n;
  // Division converts one operand to the type of the other. Every integer type holds a divisor below 128.
  const divisor = operands[1]?.shape;
  return divisor?.kind === 'integer' && divisor.sign === 'small' && divisor.bound < 128n;
}

/** The narrowest signed width that holds the result and the operands, or undefined if there is none. */
export function bitsFor(result: IntegerShape, operands: readonly Step[]): number | undefined {
  const holds = (bits: number, shape: Shape): boolean =>
    shape.kind === 'integer' && shape.bound < 2n ** BigInt(bits - 1);
  return [64, 128, 256].find(
    (bits) =>
      holds(bits, result) && operands.every(({ shape, wide }) => holds(bits, shape) && (wide?.bits ?? 0) <= bits),
  );
}

/** The call `name(operands)` in integers of this many bits. */
export function wideCall(name: string, operands: readonly Step[], bits: number, variant: Variant): string {
  const widened = operands.map((step) =>
    step.wide?.bits === bits ? step.wide[variant] : `toInt${bits}(${widest(step, variant)})`,
  );
  const call = `${name}(${widened.join(', ')})`;
  return /^abs$/i.test(name) ? `toInt${bits}(${call})` : call;
}
