import { basename, isAbsolute } from 'node:path';
import type { Model, Source } from '../definitions/model.js';

/** In a query: a quoted name, which is kept and may hold any of the rest; then text, a heredoc, or a comment. */
const TOKENS =
  /(`(?:[^`\\]|\\.)*`|"\w*")|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.|'')*'|‘[^’]*’|\$(\w*)\$.*?\$\2\$|(\/\*.*\*\/|(?:--|#|\/\/)[^\n]*)/gs;

function publicSource(source: Source): Source {
  if (source.kind === 'file' && isAbsolute(source.path)) return { ...source, path: `…/${basename(source.path)}` };
  if (source.kind !== 'query') return source;
  const query = source.query.replace(
    TOKENS,
    (_, name?: string, __?: string, remark?: string) => name ?? (remark ? ' ' : "'…'"),
  );
  return { ...source, query };
}

/**
 * The definitions as a page may show them. A source query can hold a password or a key, as an argument of `s3` or
 * `postgresql`, so all its text values and comments are hidden. So are the folders of an absolute path.
 */
export function publicModel(model: Model): Model {
  return { ...model, views: model.views.map((view) => ({ ...view, source: publicSource(view.source) })) };
}
