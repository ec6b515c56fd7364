import { present } from '../../../shared/errors.js';
import type { Token } from '../../../sql/tokens.js';
import type { Typed } from '../../../values/value-type.js';
import { integerArithmetic, sumStep } from './arithmetic.js';
import { ExpressionText } from './expression-text.js';
import { hashFunctionShape, staysHash } from './hashes.js';
import { caseShape, sequenceShape } from './keyword-shapes.js';
import { parseSyntax, type Syntax } from './parse.js';
import {
  castShape,
  columnShape,
  commonShape,
  FLOAT,
  HASH,
  isIntegerType,
  isNumber,
  itemOf,
  literalShape,
  losslessCastShape,
  mayBeInteger,
  OTHER,
  resultShape,
  type Shape,
  UNKNOWN,
} from './shapes.js';
import { asFloat, isFloatArithmetic, type Step, widest } from './steps.js';
import { callWraps, castWraps, isolateTypeTests } from './wrap-tests.js';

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
    if (node.form === 'case') return this.#case(node, scope);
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
    const sum = first.sum && { ...first.sum, plain: `(${first.sum.plain})` };
    return { ...this.#text.joined(node, steps, first.shape), wide, sum };
  }

  /** Two numbers of any width compare exactly, so a comparison needs no check. */
  #sequence(node: Syntax, steps: readonly Step[]): Step {
    const compares = (right: number): boolean =>
      COMPARISON.test(this.#text.operatorBefore(node, right)) &&
      steps.slice(right - 1, right + 1).every(({ shape }) => isNumber(shape)) &&
      [right - 1, right + 1].every((index) =>
        /^$|^(and|or|when|then|else|->|[?:])/i.test(this.#text.operatorBefore(node, index)),
      );
    return this.#text.joined(node, steps, sequenceShape(this.#text, node), (step, variant, index) =>
      compares(index) || compares(index + 1) ? widest(step, variant) : step[variant],
    );
  }

  #case(node: Syntax, scope: Scope): Step {
    const branches = present(node.children[0], 'branches');
    if (branches.form !== 'sequence') return this.#text.joined(node, [this.step(branches, scope)], UNKNOWN);
    const steps = branches.children.map((child) => this.step(child, scope));
    const shapes = steps.map(({ shape }) => shape);
    return this.#text.joined(node, [this.#sequence(branches, steps)], caseShape(this.#text, branches, shapes));
  }

  #cast(node: Syntax, cast: Step, source: Step, type: string): Step {
    const shape = castShape(type);
    const from = source.shape;
    const unchecked = from === HASH && isIntegerType(type) ? HASH : losslessCastShape(from, shape);
    if (unchecked) return { ...cast, shape: unchecked };
    const wraps = isIntegerType(type) ? castWraps(cast.unchecked, { text: source.unchecked, shape: from }) : undefined;
    return this.#text.failIf(wraps, node, { ...cast, shape });
  }

  /** A bit function is given a negative integer's 64 bits by `toUInt64`, which loses none of them. */
  #argument(callee: string, node: Syntax, scope: Scope): Step {
    if (!/^bit[A-Z]/.test(callee) || node.form !== 'call' || node.name !== 'toUInt64') return this.step(node, scope);
    const steps = this.#arguments(node, scope);
    return steps[0]?.shape.kind === 'integer'
      ? this.#text.joined(node, steps, UNKNOWN)
      : this.#call(node, scope, steps);
  }

  /** The steps of a call's arguments. A lambda's parameters stand for the items of the arrays that follow it. */
  #arguments({ name, children }: Syntax, scope: Scope): Step[] {
    const at = children.findIndex((child) => child.form === 'sequence' && this.#text.operatorBefore(child, 1) === '->');
    const rest = children.slice(at + 1).map((child) => this.#argument(name, child, scope));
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

  #call(node: Syntax, scope: Scope, steps = this.#arguments(node, scope)): Step {
    const { name, children } = node;
    const shapes = steps.map(({ shape }) => shape);
    const hashed = hashFunctionShape(name);
    if (hashed) return this.#text.unchanged(node, steps, hashed);
    if (staysHash(name, shapes)) return this.#text.joined(node, steps, HASH);
    if (isFloatArithmetic(name, shapes)) return this.#text.joined(node, steps, FLOAT, asFloat);
    const arithmetic = integerArithmetic(this.#text, node, steps) ?? sumStep(this.#text, node, steps);
    if (arithmetic) return arithmetic;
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
  const guarded = isolateTypeTests(widest(step, 'checked'));
  return [...texts.slice(0, root.start), guarded, ...texts.slice(root.end)].join('');
}
