import type { ExpressionText } from './expression-text.js';
import type { Syntax } from './parse.js';
import { CONDITION, commonShape, type Shape, UNKNOWN } from './shapes.js';

// The shapes of expressions that are made with keywords and comparisons. Scores add up dozens of them, and each sum of
// values with no known shape needs a check.

const CONDITION_OPERATORS = /^(\s*([=!<>]|\b(and|or|not|in|i?like|between|is|null)\b))*$/i;

/** The text before each operand of a sequence, and then the text after the last. */
function operatorsOf(text: ExpressionText, { start, end, children }: Syntax): string[] {
  const starts = [...children.map((child) => child.start), end];
  return starts.map((to, index) => text.written(children[index - 1]?.end ?? start, to));
}

export function sequenceShape(text: ExpressionText, sequence: Syntax): Shape {
  return operatorsOf(text, sequence).every((operator) => CONDITION_OPERATORS.test(operator)) ? CONDITION : UNKNOWN;
}

/** `branches` is all that stands between `CASE` and `END`, and `shapes` are those of its operands. */
export function caseShape(text: ExpressionText, branches: Syntax, shapes: readonly Shape[]): Shape {
  const operators = operatorsOf(text, branches);
  const results = shapes.flatMap((shape, index) => {
    const [before = '', after = ''] = operators.slice(index, index + 2);
    if (!/\b(then|else)\b/i.test(before)) return [];
    const standsAlone = /\b(then|else)$/i.test(before) && /^(when|else|$)/i.test(after);
    return [standsAlone ? shape : UNKNOWN];
  });
  return commonShape(results);
}
