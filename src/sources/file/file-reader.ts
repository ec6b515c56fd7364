import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { FileSource } from '../../definitions/sources/file.js';
import type { Workspace } from '../../engine/workspace.js';
import type { PartFile } from '../../files/open-parts.js';
import { fingerprintFiles, matchFiles, partsOfFolder } from '../../files/source-files.js';
import { HindcastError } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { openCopy } from '../copy/open-copy.js';
import type { ListedPart } from '../copy/part-listing.js';
import type { SourceReader } from '../source-reader.js';
import type { FileMemo } from './load-files.js';

function listFiles({ dir }: Workspace, subject: string, source: FileSource): (PartFile & ListedPart)[] {
  const names = matchFiles(dir, source.path);
  const [first] = names;
  if (first === undefined) {
    throw new HindcastError(
      `${subject}: no file matches ${quote(source.path)} in ${dir}. Restore it, or change the source.`,
    );
  }
  const named = statSync(resolve(dir, first)).isDirectory()
    ? partsOfFolder(resolve(dir, first), first).map((below) => ({ label: join(first, below), below }))
    : names.map((label) => ({ label }));
  const files = named.map((file) => ({ ...file, name: file.label, path: resolve(dir, file.label) }));
  const fingerprints = fingerprintFiles(files.map(({ path }) => path));
  return files.map((file, index) => ({ ...file, fingerprint: fingerprints[index] ?? '' }));
}

/** Keeps a copy of the files' rows in the view's table. */
export const fileReader: SourceReader<FileSource> = {
  open: async (workspace, view, source) =>
    openCopy<PartFile & ListedPart, FileMemo>(workspace, view, {
      list: async () => listFiles(workspace, view.name, source),
      // A file that has just gone is reported by the load.
      bytesOf: (files) =>
        files.reduce((total, { path }) => total + (statSync(path, { throwIfNoEntry: false })?.size ?? 0), 0),
      async load(files, destination, earlier) {
        // Most commands find nothing new, and need none of the code that reads files.
        const { loadFiles } = await import('./load-files.js');
        const memo = await loadFiles(workspace, view, source, files, destination, earlier);
        const now = new Map(
          listFiles(workspace, view.name, source).map(({ name, fingerprint }) => [name, fingerprint]),
        );
        if (files.every(({ name, fingerprint }) => now.get(name) === fingerprint)) return memo;
        throw new HindcastError(
          `${view.name}: ${quote(source.path)} changed while it was being read. Run the command again.`,
        );
      },
    }),
  async inspect(workspace, source) {
    const { inspectFiles } = await import('./load-files.js');
    return inspectFiles(workspace, source, listFiles(workspace, 'infer', source));
  },
};
