import type { Token } from '../../../sql/tokens.js';
import type { Syntax } from './parse.js';
import type { Shape } from './shapes.js';
import { failIf, type Step, type Variant } from './steps.js';

type Printer = (step: Step, variant: Variant, index: number) => string;

/** An expression's tokens as the user wrote them, and `texts`, the SQL that each has been rewritten to. */
export class ExpressionText {
  readonly #tokens: readonly Token[];
  readonly #texts: readonly string[];

  constructor(tokens: readonly Token[], texts: readonly string[]) {
    this.#tokens = tokens;
    this.#texts = texts;
  }

  /** The tokens in a range as the user wrote them, without comments. */
  written(start: number, end: number): string {
    return this.#tokens
      .slice(start, end)
      .map(({ kind, text }) => (kind === 'space' ? ' ' : text))
      .join('')
      .trim();
  }

  /** The operator or keyword before a sequence's operand. */
  operatorBefore({ children }: Syntax, index: number): string {
    const [left, right] = [children[index - 1], children[index]];
    return left && right ? this.written(left.end, right.start) : '';
  }

  /** The node as it is written, with each child replaced by its step. */
  joined(node: Syntax, steps: readonly Step[], shape: Shape, print: Printer = (step, variant) => step[variant]): Step {
    const join = (variant: Variant): string => {
      let [text, at] = ['', node.start];
      for (const [index, child] of node.children.entries()) {
        const step = steps[index];
        const printed = step ? print(step, variant, index) : '';
        const before = text + this.#texts.slice(at, child.start).join('');
        // A call that replaces `(a * b)` in `THEN(a * b)` must not run into the keyword.
        text = before + (/\w$/.test(before) && /^\w/.test(printed) ? ' ' : '') + printed;
        at = child.end;
      }
      return text + this.#texts.slice(at, node.end).join('');
    };
    return {
      shape,
      constant: steps.every(({ constant }) => constant),
      checked: join('checked'),
      unchecked: join('unchecked'),
    };
  }

  /** The node with no step inside it widened or checked. */
  unchanged(node: Syntax, steps: readonly Step[], shape: Shape): Step {
    return { ...this.joined({ ...node, children: [] }, [], shape), constant: steps.every(({ constant }) => constant) };
  }

  /** Adds a check to a step, whose error quotes the node. With no condition, the step stays as it is. */
  failIf(wraps: string | undefined, node: Syntax, step: Step): Step {
    return wraps ? { ...step, checked: failIf(wraps, step, this.written(node.start, node.end)) } : step;
  }
}
