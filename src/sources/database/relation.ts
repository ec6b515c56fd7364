import type { Dialect } from './dialect.js';

/** A table or a query, as a source or a command names it. */
export type Relation = { readonly table: string } | { readonly query: string };

/** One part of a table's name: in double quotes (group 1), in backticks (group 2), or bare (group 3). */
const NAME_PART = /(?:^|\.)(?:"((?:[^"]|"")*)"(?=\.|$)|`((?:[^`]|``)*)`(?=\.|$)|([^.]*))/g;

/** Quotes each part of `schema.table`. A part is taken exactly as written, and needs quotes only if it has a dot. */
function quotedTable(table: string, dialect: Dialect): string {
  return [...table.matchAll(NAME_PART)]
    .map(([, quoted, ticked, bare = '']) => quoted?.replaceAll('""', '"') ?? ticked?.replaceAll('``', '`') ?? bare)
    .map(dialect.quoteName)
    .join('.');
}

/** Drops the semicolon that ends a query, and the comments after it. One in a string or a comment is left alone. */
function withoutSemicolon(query: string, { quotedText }: Dialect): string {
  const outline = query.replace(quotedText, (text, comment?: string) => (comment ? ' ' : '_').repeat(text.length));
  return query.slice(0, /;[;\s]*$/.exec(outline)?.index);
}

/** The text that reads a relation after `FROM`. */
export function relationSql(relation: Relation, dialect: Dialect): string {
  if ('table' in relation) return quotedTable(relation.table, dialect);
  // The line break ends a comment on the query's last line.
  return `(${withoutSemicolon(relation.query, dialect)}\n) AS hindcast_source`;
}
