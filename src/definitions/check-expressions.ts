import type { Path, Report } from '../shared/problem.js';
import { quote } from '../shared/wording.js';
import { mentions, type Token, tokenize } from '../sql/tokens.js';
import { REASONS, reasonToRefuse } from './refused-functions.js';

const CLOSERS: Readonly<Record<string, string>> = { '(': ')', '[': ']' };

/** An expression is embedded in parentheses, so check that nothing in it can close them early or continue past them. */
function shapeFault(tokens: readonly Token[]): string | undefined {
  if (tokens.every(({ kind }) => kind === 'space')) return 'this expression is empty.';
  const awaited: string[] = [];
  for (const { kind, text } of tokens) {
    if (kind === 'stray' && /^(['"`]|\/\*)$/.test(text)) return `this expression opens ${text} and never closes it.`;
    if (kind === 'stray') return `${quote(text)} cannot be used outside quotes. Write one plain SQL expression.`;
    const closer = kind === 'symbol' ? CLOSERS[text] : undefined;
    if (closer) awaited.push(closer);
    if ((text === ')' || text === ']') && awaited.pop() !== text) return `this expression has an unmatched "${text}".`;
  }
  return awaited.length > 0 ? `this expression lacks a closing "${awaited.at(-1)}".` : undefined;
}

function meaningFault(tokens: readonly Token[], columns: readonly string[]): string | undefined {
  const named = mentions(tokens);
  const keywords = named.filter(
    ({ token, name, called }) => token.kind === 'word' && (called || !columns.includes(name)),
  );
  if (keywords.some(({ name }) => /^select$/i.test(name))) return `a subquery ${REASONS.subquery}`;
  if (keywords.some(({ name, called }) => called && /^over$/i.test(name))) {
    return `a window function ${REASONS.acrossRows}`;
  }
  const bareClock = keywords.find(({ name }) => reasonToRefuse(name) === REASONS.clock && name.includes('_'));
  if (bareClock) return `${bareClock.name} ${REASONS.clock}`;
  for (const { name, called } of named) {
    const reason = called ? reasonToRefuse(name) : undefined;
    if (reason) return `${name}() ${reason}`;
  }
  return undefined;
}

/** The checks of a `where` or a derived feature that need no database. `columns` are the names that it may read. */
export function checkExpression(expression: string, columns: readonly string[], path: Path, report: Report): void {
  const tokens = tokenize(expression, columns);
  const message = shapeFault(tokens) ?? meaningFault(tokens, columns);
  if (message) report({ path, message });
}
