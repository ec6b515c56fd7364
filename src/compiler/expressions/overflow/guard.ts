import type { Token } from '../../../sql/tokens.js';
import type { Typed } from '../../../values/value-type.js';
import { ExpressionText } from './expression-text.js';
import { parseSyntax, type Syntax } from './parse.js';
import {
  castShape,
  columnShape,
  commonShape,
  FLOAT,
  isIntegerType,
  isNumber,
  itemOf,
  literalShape,
  mayBeInteger,
  OTHER,
  resultShape,
  type Shape,
  UNKNOWN,
} from './shapes.js';
import {
  asFloat,
  bitsFor,
  cannotWrap,
  integerResult,
  isFloatArithmetic,
  type Step,
  wideCall,
  widest,
} from './steps.js';
import { callWraps, castWraps } from './wrap-tests.js';

type Scope = ReadonlyMap<string, Shape>;

const COMPARISON = /^(==?|!=|<>|[<>]=?)$/;
const TAKES_ANY_WIDTH = /^(toString|toInt256|equals|notEquals|(less|greater)(OrEquals)?)$/;

class Guard {
  readonly #text: ExpressionText;

  constructor(text: ExpressionText) {
    this.#text = text;
  }

  step(node: Syntax, scope: Scope): Step {
    if (node.form === 'call') return this.#call(node, scope);
    const steps = node.children.map((child) => this.step(child, scope));
    const [first] = steps;
    if (node.form === 'number') return this.#text.joined(node, steps, literalShape(node.name));
    if (node.form === 'constant') return this.#text.joined(node, steps, OTHER);
    if (node.form === 'name') {
      const shape = scope.get(node.name);
      return {
        ...this.#text.joined(node, steps, shape ?? (/^null$/i.test(node.name) ? OTHER : UNKNOWN)),
        constant: !shape,
      };
    }
    if (node.form === 'cast' && first)
      return this.#cast(node, this.#text.joined(node, steps, UNKNOWN), first, node.name);
    if (node.form === 'sequence') return this.#sequence(node, steps);
    if (node.form === 'array') {
      return this.#text.joined(node, steps, { kind: 'array', item: commonShape(steps.map(({ shape }) => shape)) });
    }
    if (node.form !== 'group' || !first || steps.length > 1) return this.#text.joined(node, steps, UNKNOWN);
    const wide = first.wide && { ...first.wide, plain: `(${first.wide.plain})` };
    return { ...this.#text.joined(node, steps, first.shape), wide };
  }

  /** Two numbers of any width compare exactly, so a comparison needs no check. */
  #sequence(node: Syntax, steps: readonly Step[]): Step {
    const compares = (right: number): boolean =>
      COMPARISON.test(this.#text.operatorBefore(node, right)) &&
      steps.slice(right - 1, right + 1).every(({ shape }) => isNumber(shape)) &&
      [right - 1, right + 1].every((index) =>
        /^$|^(and|or|when|then|else|->|[?:])/i.test(this.#text.operatorBefore(node, index)),
      );
    return this.#text.joined(node, steps, UNKNOWN, (step, variant, index) =>
      compares(index) || compares(index + 1) ? widest(step, variant) : step[variant],
    );
  }

  #cast(node: Syntax, cast: Step, source: Step, type: string): Step {
    const shape = castShape(type);
    const from = source.shape;
    if (shape.kind === 'integer' && shape.sign === 'signed' && from.kind === 'integer' && from.bound < shape.bound) {
      return { ...cast, shape: { ...shape, bound: from.bound } };
    }
    const wraps = isIntegerType(type) ? castWraps(cast.unchecked, { text: source.unchecked, shape: from }) : undefined;
    return this.#text.failIf(wraps, node, { ...cast, shape });
  }

  /** The steps of a call's arguments. A lambda's parameters stand for the items of the arrays that follow it. */
  #arguments({ name, children }: Syntax, scope: Scope): Step[] {
    const at = children.findIndex((child) => child.form === 'sequence' && this.#text.operatorBefore(child, 1) === '->');
    const rest = children.slice(at + 1).map((child) => this.step(child, scope));
    const head = children[at]?.children[0];
    if (!head) return rest;
    const parameters = [...children.slice(0, at), ...(head.form === 'group' ? head.children : [head])];
    const inner = new Map(scope);
    for (const [index, parameter] of parameters.entries()) {
      const array = name !== 'arrayFold' && parameters.length === rest.length ? rest[index]?.shape : undefined;
      inner.set(parameter.name, array?.kind === 'array' ? itemOf(array) : UNKNOWN);
    }
    const constant = rest.every((step) => step.constant);
    const lambda = children.slice(0, at + 1).map((child) => ({ ...this.step(child, inner), shape: UNKNOWN, constant }));
    return [...lambda, ...rest];
  }

  #call(node: Syntax, scope: Scope): Step {
    const { name, children } = node;
    const steps = this.#arguments(node, scope);
    const shapes = steps.map(({ shape }) => shape);
    if (isFloatArithmetic(name, shapes)) return this.#text.joined(node, steps, FLOAT, asFloat);
    const exact = this.#integerArithmetic(node, steps);
    if (exact) return exact;
    const anyWidth = TAKES_ANY_WIDTH.test(name) && shapes.every(isNumber);
    const call = this.#text.joined(node, steps, resultShape(name, shapes), anyWidth ? widest : undefined);
    const [first, second] = steps;
    const [, target] = /^to(U?Int\d+)$/.exec(name) ?? [];
    if (first && target && !anyWidth) return this.#cast(node, call, first, target);
    if (first && /^cast$/i.test(name)) {
      if (second) return this.#cast(node, call, first, children[1]?.name.slice(1, -1) ?? '');
      return this.#castAs(node, call, scope);
    }
    const operands = steps.map(({ unchecked, shape }) => ({ text: unchecked, shape }));
    // Arithmetic with a float, a time or a decimal gives no integer, except for the difference of two times.
    const shape =
      /^(plus|multiply|negate|divide)$/.test(name) &&
      !shapes.every(mayBeInteger) &&
      shapes.every(({ kind }) => kind !== 'array')
        ? OTHER
        : call.shape;
    return this.#text.failIf(callWraps(name, call.unchecked, operands), node, { ...call, shape });
  }

  /** In `CAST(x AS T)`, the value and the type are parsed as one sequence. */
  #castAs(node: Syntax, call: Step, scope: Scope): Step {
    const [inside] = node.children;
    if (!inside) return call;
    const at = inside.children.findIndex((_, index) => /^as$/i.test(this.#text.operatorBefore(inside, index)));
    const [last, type] = [inside.children[at - 1], inside.children[at]];
    if (!last || !type) return call;
    const value =
      last.start === inside.start ? last : { ...inside, end: last.end, children: inside.children.slice(0, at) };
    return this.#cast(node, call, this.step(value, scope), this.#text.written(type.start, inside.end));
  }

  /** Arithmetic on values that are known to be integers. Where even 256 bits may not hold it, they are checked too. */
  #integerArithmetic(node: Syntax, steps: readonly Step[]): Step | undefined {
    const { name } = node;
    const integers = steps.map(({ shape }) => shape).filter((shape) => shape.kind === 'integer');
    const shape = integers.length === steps.length ? integerResult(name, integers) : undefined;
    if (!shape) return undefined;
    if (cannotWrap(name, shape, steps)) return this.#text.joined(node, steps, shape);
    const plain = this.#text.joined(node, steps, shape, (step, variant) =>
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
    const { checked, unchecked } = this.#text.failIf(
      fitting ? undefined : callWraps(name, inBits.unchecked, operands),
      node,
      inBits,
    );
    const narrow = this.#text.failIf(`${bits < 256 ? unchecked : checked} != ${plain.unchecked}`, node, plain);
    return { ...narrow, wide: { bits, checked, unchecked, plain: plain.checked } };
  }
}

/**
 * Rewrites an expression so that no integer step silently wraps around. `texts` holds the SQL of each token.
 *
 * Arithmetic on known integers is done in a type that is wide enough, and that exact value goes to a comparison, to
 * float arithmetic or to the result. Any other function gets the value in the type that it always had, since many
 * refuse wide integers and hashes depend on the width, and the query fails if the value does not fit that type.
 */
export function guardOverflow(tokens: readonly Token[], texts: readonly string[], columns: readonly Typed[]): string {
  const root = parseSyntax(
    tokens,
    columns.map(({ name }) => name),
  );
  const step = new Guard(new ExpressionText(tokens, texts)).step(
    root,
    new Map(columns.map(({ name, type }) => [name, columnShape(type)])),
  );
  return [...texts.slice(0, root.start), widest(step, 'checked'), ...texts.slice(root.end)].join('');
}
