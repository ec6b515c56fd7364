import type { ExpressionText } from './expression-text.js';
import type { Syntax } from './parse.js';
import { mayBeInteger, UNKNOWN } from './shapes.js';
import { bitsFor, cannotWrap, integerResult, type Step, type Term, wideCall, widest } from './steps.js';
import { callWraps, termsWrap } from './wrap-tests.js';

/** Arithmetic on values that are known to be integers. Where even 256 bits may not hold it, they are checked too. */
export function integerArithmetic(text: ExpressionText, node: Syntax, steps: readonly Step[]): Step | undefined {
  const { name } = node;
  const integers = steps.map(({ shape }) => shape).filter((shape) => shape.kind === 'integer');
  const shape = integers.length === steps.length ? integerResult(name, integers) : undefined;
  if (!shape) return undefined;
  if (cannotWrap(name, shape, steps)) return text.joined(node, steps, shape);
  const plain = text.joined(node, steps, shape, (step, variant) =>
    variant === 'checked' && step.wide ? step.wide.plain : step[variant],
  );
  const fitting = bitsFor(shape, steps);
  const bits = fitting ?? 256;
  const inBits = {
    ...plain,
    checked: wideCall(name, steps, bits, 'checked'),
    unchecked: wideCall(name, steps, bits, 'unchecked'),
  };
  const operands = steps.map((step) => ({ text: widest(step, 'unchecked'), shape: step.shape }));
  const { checked, unchecked } = text.failIf(
    fitting ? undefined : callWraps(name, inBits.unchecked, operands),
    node,
    inBits,
  );
  const narrow = text.failIf(`${bits < 256 ? unchecked : checked} != ${plain.unchecked}`, node, plain);
  return { ...narrow, wide: { bits, checked, unchecked, plain: plain.checked } };
}

/**
 * A sum or difference of values that may be integers. A check repeats the SQL that it tests, so one at every term would
 * make a long sum too large to run. The check of the whole sum replaces that of its first terms.
 */
export function sumStep(text: ExpressionText, node: Syntax, steps: readonly Step[]): Step | undefined {
  const [left, right] = steps;
  if (!/^(plus|minus)$/.test(node.name) || !left || !right) return undefined;
  if (!steps.every(({ shape }) => mayBeInteger(shape))) return undefined;
  const terms: Term[] = [
    ...(left.sum?.terms ?? [{ operator: '+', text: left.unchecked }]),
    { operator: node.name === 'plus' ? '+' : '-', text: right.unchecked },
  ];
  const plain = text.joined(node, steps, UNKNOWN, (step, variant) =>
    variant === 'checked' && step === left && left.sum ? left.sum.plain : step[variant],
  );
  return { ...text.failIf(termsWrap(plain.unchecked, terms), node, plain), sum: { plain: plain.checked, terms } };
}
