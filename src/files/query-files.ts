import { symlinkSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { isEngineError } from '../engine/engine.js';
import { makeScratchFolder, removeFolder } from '../engine/staging/scratch-folder.js';
import type { Project } from '../engine/workspace.js';
import { HindcastError, present } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { fileCalls } from '../sql/file-calls.js';
import { list, literal, type Sql, sql, userSql } from '../sql/sql.js';
import { asText } from '../values/value.js';

// Embedded ClickHouse reads a relative path from the working folder of the process that holds the store, and takes a
// pattern that matches no file for an empty table. So the paths in a user's query are made absolute, and checked.

const GLOB = /[*?{}]/;

export interface QueryPlace {
  /** Names the query in messages. */
  readonly label: string;
  /** The folder that relative paths start from. */
  readonly folder: string;
  /** Accepts a pattern that matches no file. */
  readonly mayBeEmpty?: boolean;
}

/** A link with a plain name to each folder whose own name ClickHouse would read as a pattern. */
const links = new Map<string, string>();

function plainFolder({ onClose }: Project, folder: string): string {
  if (!GLOB.test(folder) && !folder.includes('::')) return folder;
  if (!links.has(folder)) {
    const scratch = makeScratchFolder();
    symlinkSync(folder, join(scratch, 'folder'));
    links.set(folder, join(scratch, 'folder'));
    onClose(async () => {
      links.delete(folder);
      removeFolder(scratch);
    });
  }
  return present(links.get(folder), 'link');
}

function absolute(project: Project, folder: string, path: string): string {
  if (isAbsolute(path)) return path;
  const [upward = ''] = /^(\.\.?\/+)*/.exec(path) ?? [];
  return join(plainFolder(project, resolve(folder, upward)), path.slice(upward.length));
}

/** The path, or list of paths, that an expression gives. Undefined if it needs the rest of its query. */
async function evaluate({ engine }: Project, expression: Sql): Promise<string[] | undefined> {
  try {
    const [row] = await engine.query(sql`SELECT ${expression} AS path`);
    return Array.isArray(row?.path) ? row.path.map(asText) : [asText(row?.path)];
  } catch (error) {
    if (isEngineError(error)) return undefined;
    throw error;
  }
}

async function matchesAFile({ engine }: Project, pattern: string): Promise<boolean> {
  return (await engine.query(sql`SELECT 1 FROM file(${literal(pattern)}, One) LIMIT 1`)).length > 0;
}

async function anchoredPath(
  project: Project,
  expression: Sql,
  { label, folder, mayBeEmpty }: QueryPlace,
): Promise<Sql> {
  // A server reads its own files, from its `user_files` folder.
  const local = project.engine.kind === 'embedded';
  const given = await evaluate(project, expression);
  if (!given) {
    if (!mayBeEmpty) {
      project.reporter.warn(
        `${label} computes the path of a file(), so a pattern that matches no file would go unnoticed. Write the path as a string.`,
      );
    }
    const prefix = literal(`${plainFolder(project, resolve(folder))}/`);
    return local ? sql`concat(if(startsWith(${expression}, '/'), '', ${prefix}), ${expression})` : expression;
  }
  const paths = given.map((path) => (local ? absolute(project, folder, path) : path));
  for (const [index, path] of paths.entries()) {
    if (mayBeEmpty || !GLOB.test(path) || (await matchesAFile(project, path))) continue;
    const start = local ? resolve(folder) : "the server's user_files folder";
    throw new HindcastError(
      `${label} reads ${quote(given[index] ?? path)}, which matches no file. Check the pattern: a relative one starts from ${start}.`,
    );
  }
  return paths.length === 1 ? list(paths.map(literal)) : sql`[${list(paths.map(literal))}]`;
}

/** A user's query, in parentheses, that reads the same files whichever process runs it and from whichever folder. */
export async function anchoredQuery(project: Project, query: string, place: QueryPlace): Promise<Sql> {
  let [text, done] = ['', 0];
  for (const { start, end, bare } of fileCalls(query)) {
    const written = query.slice(start, end);
    const quotedName = bare && !written.startsWith("'");
    // On a server, a quoted name is always a table's.
    if (quotedName && project.engine.kind === 'server') continue;
    const path = await anchoredPath(project, quotedName ? literal(written.slice(1, -1)) : userSql(written), place);
    text += `${query.slice(done, start)}${bare ? `file(${path.text})` : path.text}`;
    done = end;
  }
  return userSql(text + query.slice(done));
}
