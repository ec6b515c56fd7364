import { userSql } from '../../sql/sql.js';
import type { SourceBase, SourceKind } from './source-kind.js';

/** A SELECT that the project's ClickHouse runs. */
export interface QuerySource extends SourceBase {
  readonly kind: 'query';
  readonly query: string;
}

/** Matches a quoted name (group 1), a string, a heredoc (its tag is group 2) or a comment (group 3). */
const TOKENS =
  /(`(?:[^`\\]|\\.)*`|"\w*")|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.|'')*'|‘[^’]*’|\$(\w*)\$.*?\$\2\$|(\/\*.*\*\/|(?:--|#|\/\/)[^\n]*)/gs;

/** A query can hold a password or a key, as an argument of `s3` or `postgresql`, so strings and comments are hidden. */
export function maskQuery(query: string): string {
  return query.replace(TOKENS, (_, name?: string, __?: string, comment?: string) => name ?? (comment ? ' ' : "'…'"));
}

export const query: SourceKind<QuerySource> = {
  yaml: {
    key: 'query',
    description: 'A ClickHouse SELECT, read in place.',
    resolve: (query, options) => ({ kind: 'query', query, ...options }),
  },
  storage: { mode: 'in place', relation: ({ query }) => userSql(query) },
  describe: ({ query }) => ({
    summary: `query ${query}`,
    location: query,
    label: 'SQL query',
    labelIsUnique: false,
    settings: { query },
  }),
  mask: (source) => ({ ...source, query: maskQuery(source.query) }),
};
