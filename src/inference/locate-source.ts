import { existsSync, readdirSync, statSync } from 'node:fs';
import { isAbsolute, join, relative, resolve } from 'node:path';
import { connectionKindsOf } from '../definitions/connections.js';
import { resolveSource } from '../definitions/resolve-source.js';
import type { Source } from '../definitions/sources/source-kinds.js';
import type { Project } from '../engine/workspace.js';
import { HindcastError } from '../shared/errors.js';
import type { Problem } from '../shared/problem.js';
import type { ReadOptions } from '../values/read-options.js';
import { objectName } from './names.js';

export const LAKE_FORMATS = ['delta', 'iceberg'] as const;

export interface Place {
  /** A path, a folder, a glob or an `s3://` URL. A relative path starts from the working folder. */
  readonly source?: string;
  /** The table format of `source`. A folder on this machine shows that by itself. */
  readonly format?: (typeof LAKE_FORMATS)[number];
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

const isUrl = (text: string): boolean => /^[a-z][a-z\d+]*:\/\//i.test(text);

function formatOf(path: string): string {
  if (path.endsWith('.metadata.json')) return 'iceberg';
  const isFolder = (folder: string): boolean => existsSync(folder) && statSync(folder).isDirectory();
  if (isFolder(join(path, '_delta_log'))) return 'delta';
  const metadata = isFolder(join(path, 'metadata')) ? readdirSync(join(path, 'metadata')) : [];
  return metadata.some((name) => name.endsWith('.metadata.json')) ? 'iceberg' : 'file';
}

/** The last name in a path that says something: not a glob, an extension or a part of an Iceberg table. */
function nameOfPath(path: string): string {
  const steps = path.replace(/\/metadata\/[^/]*\.metadata\.json$/, '').split('/');
  const names = steps.map((step) => step.replace(/[.*?[{].*/s, '')).filter((step) => /\p{L}/u.test(step));
  return names.at(-1) ?? '';
}

/** Makes the source that a command's arguments name. A path in a definition starts from the repo's folder. */
export function locateSource(
  { dir, config }: Project,
  place: Place,
  { timezone, dateOrder, decimal, encoding }: ReadOptions,
): Located {
  const { source: given, format, connection, table } = place;
  if (!given === !table || (table !== undefined && (connection === undefined || format !== undefined))) {
    throw new HindcastError('say what to read: a path or a URL, or else --connection NAME with --table NAME.');
  }
  if (format !== undefined && !LAKE_FORMATS.includes(format)) {
    throw new HindcastError(`the format is ${LAKE_FORMATS.join(' or ')}. For plain files, leave it out.`);
  }
  if (given && isUrl(given) && !given.startsWith('s3://')) {
    throw new HindcastError('the only URLs that can be read start with s3://. Download the file, and name its path.');
  }
  const path = given && (isUrl(given) || isAbsolute(given) ? given : relative(dir, resolve(given)) || '.');
  const location = { ...(given ? { [format ?? formatOf(given)]: path } : { table }), connection };
  const refuse = ({ message }: Problem): void => {
    throw new HindcastError(message);
  };
  const spec = { ...location, timezone, date_order: dateOrder, decimal, encoding };
  const name = objectName(
    given ? nameOfPath(isUrl(given) ? given : resolve(given)) : (table?.split('.').at(-1) ?? ''),
    'data',
  );
  return { source: resolveSource(spec, connectionKindsOf(config), [], refuse), location, name };
}
