import { isAbsolute, relative, resolve } from 'node:path';
import { connectionKindsOf } from '../definitions/connections.js';
import { resolveSource } from '../definitions/resolve-source.js';
import type { Source } from '../definitions/sources/source-kinds.js';
import type { Workspace } from '../engine/workspace.js';
import { HindcastError } from '../shared/errors.js';
import type { Problem } from '../shared/problem.js';
import { isS3Url, schemeOf } from '../shared/s3-url.js';
import { detectFormat } from '../sources/detect-format.js';
import type { ReadOptions } from '../values/read-options.js';
import { objectName } from './names.js';

export interface Place {
  /** A path, a folder, a glob or an `s3://` URL. A relative path starts from the working folder. */
  readonly source?: string;
  /** A connection of `feature_store.yaml`. */
  readonly connection?: string;
  /** In place of `source`: a table in the database of `connection`. */
  readonly table?: string;
}

export interface Located {
  readonly source: Source;
  /** The keys of the YAML's `source` that say where it is. */
  readonly location: Readonly<Record<string, string | undefined>>;
  /** A name for its table or log. */
  readonly name: string;
}

/** The last name in a path that says something: not a glob, an extension or a part of an Iceberg table. */
function nameOfPath(path: string): string {
  const steps = path.replace(/\/metadata\/[^/]*\.metadata\.json(\.gz)?$/, '').split('/');
  const names = steps.map((step) => step.replace(/[.*?[{].*/s, '')).filter((step) => /\p{L}/u.test(step));
  return names.at(-1) ?? '';
}

/** Makes the source that a command's arguments name. A path in a definition starts from the repo's folder. */
export async function locateSource(
  workspace: Workspace,
  place: Place,
  { timezone, dateOrder, decimal, encoding }: ReadOptions,
): Promise<Located> {
  const { dir, config } = workspace;
  const { source: given, connection, table } = place;
  if (!given === !table || (table !== undefined && connection === undefined)) {
    throw new HindcastError('say what to read: a path or a URL, or else --connection NAME with --table NAME.');
  }
  if (given && schemeOf(given) && !isS3Url(given)) {
    throw new HindcastError('the only URLs that can be read start with s3://. Download the file, and name its path.');
  }
  const path = given && (isS3Url(given) || isAbsolute(given) ? given : relative(dir, resolve(given)) || '.');
  const refuse = ({ message }: Problem): void => {
    throw new HindcastError(message);
  };
  const options = { connection, timezone, date_order: dateOrder, decimal, encoding };
  const sourceAt = (where: Located['location']): Source =>
    resolveSource({ ...where, ...options }, connectionKindsOf(config), [], refuse);
  // This refuses a connection that does not fit the path, before anything is listed through it.
  if (path) sourceAt({ file: path });
  const location = { ...(path ? { [await detectFormat(workspace, path, connection)]: path } : { table }), connection };
  const name = objectName(
    given ? nameOfPath(isS3Url(given) ? given : resolve(given)) : (table?.split('.').at(-1) ?? ''),
    'data',
  );
  return { source: sourceAt(location), location, name };
}
