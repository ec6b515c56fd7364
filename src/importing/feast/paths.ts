import { existsSync } from 'node:fs';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { matchFiles } from '../../files/source-files.js';
import { quote } from '../../shared/wording.js';
import type { Notes } from '../draft.js';

export interface Folders {
  /** The Feast repo, and the new one. */
  readonly root: string;
  readonly output: string;
}

const WINDOWS_ROOT = /^([a-z]:[\\/]|\\\\)/i;

function fromOutput({ output }: Folders, path: string): string {
  return relative(output, path).split(sep).join('/') || '.';
}

/** The longest end of a path that exists in the Feast repo. */
function findInRepo(root: string, path: string): string | undefined {
  const parts = path.split('/').filter(Boolean);
  return parts.map((_, start) => join(root, ...parts.slice(start))).find(existsSync);
}

/** A local path of Feast's, as the new repo must write it to read the same data. The data is not copied. */
export function localPath(uri: string, folders: Folders, notes: Notes): string {
  const { root } = folders;
  const given = uri.replace(/^file:(\/\/(localhost)?)?(\/(?=[a-z]:))?/i, '');
  const path = existsSync(resolve(root, given)) ? given : given.replaceAll('\\', '/');
  const isForeign = WINDOWS_ROOT.test(given) && !isAbsolute(given);
  const isRelative = !isForeign && !isAbsolute(path);
  if (!isForeign && matchFiles(root, path).length > 0) {
    const isInside = isRelative || !relative(root, path).startsWith('..');
    return isInside ? fromOutput(folders, resolve(root, path)) : path;
  }
  const found = isRelative ? undefined : findInRepo(root, path);
  if (found !== undefined) {
    notes.todo(
      `Feast reads ${quote(uri)}, which is not on this machine. The source is ${relative(root, found)} in the Feast repo instead. Check that this is the same data.`,
    );
    return fromOutput(folders, found);
  }
  notes.todo(`The source ${quote(uri)} was not found. Put the data there, or correct the path.`);
  return isRelative ? fromOutput(folders, resolve(root, path)) : path;
}
