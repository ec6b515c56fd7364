/** A place where a user's query names a local file. */
export interface FileCall {
  /** Where the expression that gives the path starts and ends in the query. */
  readonly start: number;
  readonly end: number;
  /** True for `FROM 'rows.csv'`, which is short for `FROM file('rows.csv')`. */
  readonly bare: boolean;
}

/** Matches a comment (group 1), a string, a heredoc (its tag is group 2), a quoted name, a word or any other character. */
const TOKENS =
  /(\/\*.*?\*\/|(?:--|#[ !]|\/\/)[^\n]*)|'(?:[^'\\]|\\.|'')*'|‘[^’]*’|\$(\w*)\$.*?\$\2\$|`(?:[^`\\]|\\.)*`|"(?:[^"\\]|\\.)*"|\w+|\S/gs;

/** A string or quoted name that ends like a data file and is not a URL. */
const FILE_NAME = /^['"`](?!\w+:\/\/).*\.(csv|tsv|parquet|json|jsonl|ndjson|arrow|orc|avro)(\.\w+)?['"`]$/is;

/** Finds the first argument of each call of `file` in a query, in order. */
export function fileCalls(query: string): FileCall[] {
  const tokens = [...query.matchAll(TOKENS)]
    .filter(([, comment]) => comment === undefined)
    .map(({ 0: text, index }) => ({ text, start: index, end: index + text.length }));
  const calls: FileCall[] = [];
  for (const [index, { text, start, end }] of tokens.entries()) {
    if (start < (calls.at(-1)?.end ?? 0)) continue;
    const [before, opening] = [tokens[index - 1]?.text ?? '', tokens[index + 1]];
    if (/^(from|join)$/i.test(before) && FILE_NAME.test(text) && opening?.text !== '.')
      calls.push({ start, end, bare: true });
    if (!/^["`]?file["`]?$/.test(text) || before === '.' || opening?.text !== '(') continue;
    let depth = 0;
    const closing = tokens.slice(index + 2).find((token) => {
      if (depth === 0 && (token.text === ',' || token.text === ')')) return true;
      depth += Number('(['.includes(token.text)) - Number(')]'.includes(token.text));
      return false;
    });
    if (closing) calls.push({ start: opening.end, end: closing.start, bare: false });
  }
  return calls;
}
