import { allAre, type FunctionEntry, unary } from '../function-entry.js';
import { text, truth } from '../scalars.js';

function affix(name: string, has: (whole: string, part: string) => boolean): FunctionEntry {
  return {
    name,
    forms: [`${name}($text, $text)`],
    prepare: (args) => (allAre(args, 'text') ? ([whole, part]) => truth(has(text(whole), text(part))) : undefined),
  };
}

/** Whether `whole` is these parts in order, with any text between them. */
function matches(whole: string, [first = '', ...rest]: readonly string[]): boolean {
  const last = rest.at(-1);
  if (last === undefined) return whole === first;
  if (!whole.startsWith(first)) return false;
  let at = first.length;
  for (const part of rest.slice(0, -1)) {
    const found = whole.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return whole.slice(at).endsWith(last);
}

/** LIKE with a constant pattern whose only wildcard is `%`. */
function like(name: string, keyword: string, wanted: boolean): FunctionEntry {
  return {
    name,
    forms: [`$text ${keyword} '{a|a%|%a|%é%|%|a%b|%a%b%|a.%|}'`],
    prepare(args) {
      const pattern = args.length === 2 && allAre(args, 'text') ? args[1]?.constant : undefined;
      if (typeof pattern !== 'string' || /[_\\\0]/.test(pattern)) return undefined;
      const parts = pattern.split('%');
      return ([whole]) => truth(matches(text(whole), parts) === wanted);
    },
  };
}

export const TEXT: readonly FunctionEntry[] = [
  unary('length', 'length($text)', ['text'], (value) => BigInt(Buffer.byteLength(text(value)))),
  unary('empty', 'empty($text)', ['text'], (value) => truth(value === '')),
  unary('notEmpty', 'notEmpty($text)', ['text'], (value) => truth(value !== '')),
  // These two change ASCII letters only.
  unary('lower', 'lower($text)', ['text'], (value) => text(value).replace(/[A-Z]+/g, (run) => run.toLowerCase())),
  unary('upper', 'upper($text)', ['text'], (value) => text(value).replace(/[a-z]+/g, (run) => run.toUpperCase())),
  affix('startsWith', (whole, part) => whole.startsWith(part)),
  affix('endsWith', (whole, part) => whole.endsWith(part)),
  like('like', 'LIKE', true),
  like('notLike', 'NOT LIKE', false),
  {
    name: 'concat',
    forms: ['$text || $text', 'concat($text, $text, $text)'],
    prepare: (args) => (allAre(args, 'text') ? (values) => values.join('') : undefined),
  },
];
