/**
 * A piece of a user's expression. A `word` is unquoted, and a `name` is in backticks or double quotes. A `stray` is a
 * character that is not allowed in an expression, or the start of a quote or comment that is never closed.
 */
export interface Token {
  readonly kind: 'space' | 'string' | 'name' | 'word' | 'number' | 'symbol' | 'stray';
  readonly text: string;
}

// ClickHouse also has heredocs, `#` comments, nested comments and curly quotes. Here they are strays, so
// ClickHouse and this tokenizer can never disagree on where a string or a comment ends.
const PATTERNS: readonly (readonly [Token['kind'], RegExp])[] = [
  ['space', /[ \t\r\n]+|(?:--|\/\/)[^\n]*|\/\*(?:(?!\/\*).)*?\*\//sy],
  ['string', /'(?:[^'\\]|\\.|'')*'/sy],
  ['name', /`(?:[^`\\]|\\.|``)*`|"(?:[^"\\]|\\.|"")*"/sy],
  ['word', /[\p{L}_][\p{L}\p{M}\p{N}_]*/uy],
  ['number', /\d[\w.]*/y],
  ['stray', /\/\*/y],
  ['symbol', /[-+*/%=<>!|:?.,()[\]]/y],
  ['stray', /./suy],
];

/** ClickHouse reads these words as numbers, even where a column has the name. */
const NUMBER_WORD = /^(inf|infinity|nan)$/i;

/**
 * Splits an expression into tokens. Joining their texts gives the expression back, without a final semicolon. A word is
 * put in backticks if ClickHouse would misread it: one with non-ASCII letters, or one of `columns` with a name like `nan`.
 */
export function tokenize(expression: string, columns: readonly string[]): Token[] {
  const text = expression.trim().replace(/;$/, '');
  const tokens: Token[] = [];
  for (let at = 0; at < text.length; ) {
    for (const [kind, pattern] of PATTERNS) {
      pattern.lastIndex = at;
      const [found] = pattern.exec(text) ?? [];
      if (found === undefined) continue;
      const quoted = kind === 'word' && (/\W/.test(found) || (NUMBER_WORD.test(found) && columns.includes(found)));
      tokens.push(quoted ? { kind: 'name', text: `\`${found}\`` } : { kind, text: found });
      at += found.length;
      break;
    }
  }
  return tokens;
}

/** A word or a quoted name in an expression, without its quotes. */
export interface Mention {
  readonly token: Token;
  readonly name: string;
  /** True if an opening parenthesis follows, as in a function call. */
  readonly called: boolean;
  /** The names of the function calls that enclose it, outermost first. */
  readonly within: readonly string[];
}

/** Lists the words and quoted names in an expression, in order. */
export function mentions(tokens: readonly Token[]): Mention[] {
  const significant = tokens.filter(({ kind }) => kind !== 'space');
  const open: (string | undefined)[] = [];
  return significant.flatMap((token, index) => {
    if (token.text === '(')
      open.push(significant[index - 1]?.kind === 'word' ? significant[index - 1]?.text : undefined);
    if (token.text === ')') open.pop();
    if (token.kind !== 'word' && token.kind !== 'name') return [];
    const name = token.kind === 'word' ? token.text : token.text.slice(1, -1);
    return [
      { token, name, called: significant[index + 1]?.text === '(', within: open.filter((call) => call !== undefined) },
    ];
  });
}
