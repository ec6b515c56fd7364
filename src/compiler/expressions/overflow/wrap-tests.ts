import { itemOf, mayBeInteger, type Shape } from './shapes.js';
import type { Term } from './steps.js';

// SQL conditions that are true when a step has wrapped around. Most repeat the step in floating point: a wrapped result
// is off by a multiple of 2^bits, which is far more than any rounding error.

/** An argument of a step, as SQL. */
export interface Operand {
  readonly text: string;
  readonly shape: Shape;
}

/** Gives the condition for a step whose own SQL is `result`, or undefined if the step cannot wrap. */
type WrapTest = (result: string, operands: readonly Operand[], name: string) => string | undefined;

const TYPE_TEST = 'if(match(toTypeName(';
const INTEGER = '^(LowCardinality.|Nullable.)*U?Int[0-9]|^Variant.(Float.., )*U?Int[0-9]';
const NUMBER = `${INTEGER}|^(LowCardinality.|Nullable.)*(Float64|Decimal)`;
const INTEGER_ARRAY = '^(Variant.)?Array.(Nullable.)?U?Int[0-9]';

/**
 * Applies `test` only if the type of `value` matches. The condition is a constant, so ClickHouse drops the branch that
 * is not taken, even if it is not valid for that type.
 */
function ifType(value: string, pattern: string, test: string, otherwise = 'false'): string {
  return `${TYPE_TEST}${value}), '${pattern}'), ${test}, ${otherwise})`;
}

/**
 * Makes an expression safe to give an alias. Once ClickHouse has dropped an invalid branch of `ifType`, it no longer
 * finds the alias of the expression around it. A lambda has a scope of its own, which confines that fault.
 */
export function isolateTypeTests(expression: string): string {
  return expression.includes(TYPE_TEST) ? `arrayMap(_hc_scope -> (${expression}), [1])[1]` : expression;
}

const float = (value: string): string => `toFloat64(${value})`;
const floats = (array: string): string => `arrayMap(_hc_v -> ${float('_hc_v')}, ${array})`;
const magnitudes = (array: string): string => `arrayMap(_hc_v -> abs(${float('_hc_v')}), ${array})`;

/** `scale` is the size of the numbers that went into `estimate`, which bounds its rounding error. */
function differs(result: string, estimate: string, scale: string): string {
  return `abs(${float(result)} - ${estimate}) > 1e-9 * ${scale}`;
}

function anyDiffers(results: string, estimates: string, scale: string): string {
  return `arrayExists((_hc_r, _hc_e) -> ifNull(${differs('_hc_r', '_hc_e', scale)}, false), ${results}, ${estimates})`;
}

const multiplication: WrapTest = (result, operands, name) => {
  const estimate = `${name}(${operands.map(({ text }) => float(text)).join(', ')})`;
  // A product can be too large even for a float.
  const scalar = differs(result, estimate, `least(abs(${estimate}), 1e300)`);
  const byItem = anyDiffers(result, `${name}(${operands.map(({ text }) => `(${text}) / 1`).join(', ')})`, '1e18');
  return ifType(result, INTEGER, scalar, ifType(result, INTEGER_ARRAY, byItem));
};

/** A condition that is true if a sum has wrapped. Its first terms may have done so before a fraction was added. */
export function termsWrap(result: string, terms: readonly Term[]): string {
  const total = (convert: (text: string) => string): string =>
    terms.map(({ operator, text }, index) => `${index > 0 ? operator : ''} ${convert(text)}`).join(' ');
  const scale = terms.map(({ text }) => `abs(${float(text)})`).join(' + ');
  const scalar = differs(result, `(${total(float)})`, `(${scale})`);
  const byItem = anyDiffers(
    result,
    total((text) => `(${text}) / 1`),
    '1e18',
  );
  return ifType(result, terms.length > 2 ? NUMBER : INTEGER, scalar, ifType(result, INTEGER_ARRAY, byItem));
}

/** Division wraps when ClickHouse converts a negative operand to the unsigned type of the other, or the reverse. */
const division: WrapTest = (result, operands, name) => {
  const exact = `${name}(${operands.map(({ text }) => `toInt256(${text})`).join(', ')})`;
  const both = `(${operands.map(({ text }) => text).join(', ')})`;
  return ifType(
    both,
    '^Tuple.(\\\\s*(LowCardinality.|Nullable.)*U?Int(8|16|32|64|128)[),]*)+$',
    `${result} != ${exact}`,
  );
};

/** Rounding to tens or hundreds can pass the end of the type. */
const rounding: WrapTest = (result, [value, digits]) => {
  if (!value || !digits || /^\d+$/.test(digits.text)) return undefined;
  const allowed = `exp10(negate(${digits.text})) + 1e-9 * abs(${float(value.text)})`;
  return ifType(result, INTEGER, `abs(${float(result)} - ${float(value.text)}) > ${allowed}`);
};

const power: WrapTest = (_, [exponent], name) => `(${exponent?.text}) > ${name === 'intExp2' ? 63 : 19}`;

const commonMultiple: WrapTest = (result, [a, b]) => {
  const product = `abs(${float(`${a?.text}`)} * ${float(`${b?.text}`)})`;
  return differs(result, `${product} / ${float(`gcd(${a?.text}, ${b?.text})`)}`, `abs(${float(result)})`);
};

/** The array that a function such as `arraySum` works on, which a lambda may first map. */
function arrayOf(operands: readonly Operand[]): string {
  const texts = operands.map(({ text }) => text).join(', ');
  return operands.length > 1 ? `arrayMap(${texts})` : texts;
}

/** An average is taken from a sum, so it is the sum that is tested. */
function sumWraps(array: string): string {
  const sum = (items: string): string => `arrayReduce('sum', ${items})`;
  return ifType(array, INTEGER_ARRAY, differs(sum(array), sum(floats(array)), sum(magnitudes(array))));
}

const product: WrapTest = (result, operands) => {
  const array = arrayOf(operands);
  const estimate = `arrayProduct(${floats(array)})`;
  return ifType(array, INTEGER_ARRAY, differs(result, estimate, `abs(${result})`));
};

const runningTotals: WrapTest = (result, operands, name) =>
  ifType(result, INTEGER_ARRAY, anyDiffers(result, `${name}(${floats(arrayOf(operands))})`, '1e26'));

const dotProduct: WrapTest = (result, operands) => {
  const over = (convert: typeof floats): string =>
    `dotProduct(${operands.map(({ text }) => convert(text)).join(', ')})`;
  const test = `abs(${float(result)} - ${over(floats)}) > 1e-13 * ${over(magnitudes)}`;
  return ifType(result, INTEGER, ifType(`${operands[0]?.text}`, '^Array', test));
};

/** A test applies only if every operand may hold integers. */
const WRAP_TESTS: readonly (readonly [RegExp, WrapTest])[] = [
  [/^(multiply|negate)$/, multiplication],
  [/^((intDiv|modulo)(OrZero|OrNull)?|positive_?modulo(OrNull)?|p?mod)$/i, division],
  [/^(round|roundBankers|floor|ceil|ceiling)$/i, rounding],
  [/^intExp(2|10)$/, power],
  [/^lcm$/, commonMultiple],
  [/^array(Sum|Avg)$/, (_, operands) => sumWraps(arrayOf(operands))],
  [/^arrayProduct$/, product],
  [/^array(CumSum|CumSumNonNegative|Difference)$/, runningTotals],
  [/^(dotProduct|arrayDotProduct|scalarProduct)$/i, dotProduct],
];

/** A condition that is true if this call has wrapped. Undefined if it never can. */
export function callWraps(name: string, result: string, operands: readonly Operand[]): string | undefined {
  const [first, second] = operands;
  if (name === 'arrayReduce' && second && /^'(sum|avg)(OrNull|OrDefault)?'$/i.test(first?.text ?? '')) {
    return mayBeInteger(second.shape) ? sumWraps(second.text) : undefined;
  }
  if (!operands.every(({ shape }) => mayBeInteger(shape))) return undefined;
  return WRAP_TESTS.find(([names]) => names.test(name))?.[1](result, operands, name);
}

/** A condition that is true if a cast to integers has changed more than the fraction of `source`. */
export function castWraps(result: string, source: Operand): string {
  const moved = (to: string, from: string): string => {
    const estimate = `CAST(${from} AS Nullable(Float64))`;
    const distance = `abs(${float(to)} - ${estimate})`;
    // Text is not always parsed to the nearest float.
    const text = `${distance} >= greatest(1, 1e-12 * abs(${estimate}))`;
    if (itemOf(source.shape).kind === 'integer' || itemOf(source.shape).kind === 'float') return `${distance} >= 1`;
    // ClickHouse checks the conversion of a decimal itself, and has none from an address or a UUID to a float.
    return ifType(from, 'Decimal|DateTime64|Array|IPv|UUID', 'false', ifType(from, 'String', text, `${distance} >= 1`));
  };
  if (source.shape.kind !== 'array' && source.shape.kind !== 'unknown') return moved(result, source.text);
  const items = `arrayExists((_hc_r, _hc_e) -> ifNull(${moved('_hc_r', '_hc_e')}, false), ${result}, ${source.text})`;
  return ifType(source.text, '^Array', items, ifType(source.text, 'Array', 'false', moved(result, source.text)));
}
