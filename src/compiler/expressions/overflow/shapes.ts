import { descriptorOf, isScalar, itemType, type ValueType } from '../../../values/value-type.js';

// A shape is what can be inferred of a value's type and range without asking ClickHouse. Knowing more saves a check, or
// turns an error into the right value. Knowing nothing is always safe, so these tables list only common functions.

export interface IntegerShape {
  readonly kind: 'integer';
  /** No value is further from zero than this. */
  readonly bound: bigint;
  /** `small` is unsigned and at most 32 bits wide. `any` may be a UInt64, which has no common type with a signed one. */
  readonly sign: 'signed' | 'small' | 'any';
}

/** `other` is neither an integer nor a float: a time, an interval, a decimal or text. `hashes.ts` explains `hash`. */
export type Shape =
  | IntegerShape
  | { readonly kind: 'float' | 'hash' | 'other' | 'unknown' }
  | { readonly kind: 'array'; readonly item: Shape };

export const FLOAT: Shape = { kind: 'float' };
export const HASH: Shape = { kind: 'hash' };
export const CONDITION: Shape = { kind: 'integer', bound: 1n, sign: 'small' };
export const OTHER: Shape = { kind: 'other' };
export const UNKNOWN: Shape = { kind: 'unknown' };

export function boundedInteger(bound: bigint, sign: IntegerShape['sign']): IntegerShape {
  return { kind: 'integer', bound, sign };
}

export function isNumber({ kind }: Shape): boolean {
  return kind === 'integer' || kind === 'float';
}

/** The shape of an array's items. For any other shape, that shape itself. */
export function itemOf(shape: Shape): Shape {
  return shape.kind === 'array' ? shape.item : shape;
}

export function mayBeInteger(shape: Shape): boolean {
  return shape.kind === 'array' ? mayBeInteger(shape.item) : shape.kind === 'integer' || shape.kind === 'unknown';
}

function integerShape(bits: number, signed: boolean): IntegerShape {
  return signed
    ? boundedInteger(2n ** BigInt(bits - 1), 'signed')
    : boundedInteger(2n ** BigInt(bits) - 1n, bits > 32 ? 'any' : 'small');
}

export function columnShape(type: ValueType): Shape {
  if (!isScalar(type)) return { kind: 'array', item: columnShape(itemType(type)) };
  const { number, boolean } = descriptorOf(type);
  if (!number) return boolean ? CONDITION : OTHER;
  return number.form === 'float' ? FLOAT : integerShape(number.bits, true);
}

/** The value of a literal that ClickHouse reads as an integer. It reads one beyond 64 bits as a float. */
function integerLiteral(digits: string): bigint | undefined {
  const [, sign, magnitude] = /^([-+]?)(\d+|0x[\da-f]+|0b[01]+)$/i.exec(digits.replaceAll('_', '')) ?? [];
  if (magnitude === undefined) return undefined;
  const value = sign === '-' ? -BigInt(magnitude) : BigInt(magnitude);
  return value >= -(2n ** 63n) && value < 2n ** 64n ? value : undefined;
}

export function literalShape(digits: string): Shape {
  const value = integerLiteral(digits);
  if (value === undefined) return FLOAT;
  return value < 0n ? boundedInteger(-value, 'signed') : boundedInteger(value, value < 2n ** 32n ? 'small' : 'any');
}

/** Whether a cast to this type gives integers, under any of their SQL names, or an array of them. */
export function isIntegerType(type: string): boolean {
  return /^((Nullable|LowCardinality|Array)\()*(U?Int\d*|(tiny|small|medium|big)int|integer|(un)?signed|byte)\b/i.test(
    type,
  );
}

export function castShape(type: string): Shape {
  const [, unsigned, bits] = /^(?:Nullable\()?(U?)Int(8|16|32|64)\)?$/.exec(type) ?? [];
  if (bits) return integerShape(Number(bits), !unsigned);
  if (/^(Nullable\()?(Float(32|64)?|double|real)\b/i.test(type)) return FLOAT;
  return /^(Nullable\()?(Date|Decimal|String|Interval)/i.test(type) ? OTHER : UNKNOWN;
}

/** The shape of a cast's result if the cast cannot change the value of `from`, and otherwise undefined. */
export function losslessCastShape(from: Shape, to: Shape): Shape | undefined {
  if (from.kind !== 'integer' || to.kind !== 'integer') return undefined;
  if (to.sign === 'signed') return from.bound < to.bound ? { ...to, bound: from.bound } : undefined;
  return from.sign !== 'signed' && from.bound <= to.bound ? to : undefined;
}

/** The shape of a value that is one of several. */
export function commonShape(shapes: readonly Shape[]): Shape {
  if (shapes.includes(HASH)) return HASH;
  const integers = shapes.filter((shape) => shape.kind === 'integer');
  if (shapes.length === 0 || !shapes.every(isNumber)) return UNKNOWN;
  // A float and an integer of up to 32 bits make a float. With a wider integer they make a Variant.
  if (integers.length < shapes.length) {
    return integers.every(({ bound, sign }) => sign === 'small' && bound < 2n ** 32n) ? FLOAT : UNKNOWN;
  }
  if (integers.some(({ sign }) => sign === 'any')) return UNKNOWN;
  const bound = integers.reduce((largest, one) => (one.bound > largest.bound ? one : largest)).bound;
  return boundedInteger(bound, integers.some(({ sign }) => sign === 'signed') ? 'signed' : 'small');
}

const RESULTS: readonly (readonly [RegExp, (args: readonly Shape[]) => Shape])[] = [
  [/^(toFloat(32|64)(Or\w+)?|sqrt|cbrt|exp(2|10)?|ln|log(2|10|1p)?|pow(er)?|a?(sin|cos|tan)h?|pi|e)$/i, () => FLOAT],
  [/^(toInterval\w*|toDate\w*|toDecimal\w+|toStartOf\w+|(add|subtract)[A-Z]\w+s|toString)$/, () => OTHER],
  // ClickHouse versions differ on whether `NOT (a) + b` negates the sum, so arithmetic on it is left as it is written.
  [/^not$/i, () => OTHER],
  [/^to(Year|Quarter|Month|DayOf(Week|Month|Year)|Hour|Minute|Second)$/, () => integerShape(16, false)],
  [/^(length|lengthUTF8|position|indexOf|countEqual)$/, () => boundedInteger(2n ** 40n, 'any')],
  [/^(is(Not)?Null|isNaN|isFinite|has(Any|All)?|(not)?Empty|(starts|ends)With|match)$/i, () => CONDITION],
  [/^date_?diff$/i, () => integerShape(64, true)],
  [/^(ifNull|coalesce|greatest|least)$/i, commonShape],
  [/^(if|multiIf)$/i, (args) => commonShape(args.filter((_, index) => index % 2 === 1 || index === args.length - 1))],
  [/^nullIf$/i, ([value = UNKNOWN]) => value],
  [/^(round|floor|ceil|ceiling|trunc|abs)$/i, ([value]) => (value?.kind === 'float' ? FLOAT : UNKNOWN)],
  [/^arrayElement$/, ([array]) => (array?.kind === 'array' ? array.item : UNKNOWN)],
];

export function resultShape(name: string, args: readonly Shape[]): Shape {
  return RESULTS.find(([names]) => names.test(name))?.[1](args) ?? UNKNOWN;
}
