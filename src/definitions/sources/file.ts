import { basename, isAbsolute } from 'node:path';
import type { SourceBase, SourceKind } from './source-kind.js';

/** A local file, folder or glob. */
export interface FileSource extends SourceBase {
  readonly kind: 'file';
  readonly path: string;
}

export const file: SourceKind<FileSource> = {
  yaml: {
    key: 'file',
    description: 'A path or glob, relative to the repo folder.',
    resolve: (path, options) => ({ kind: 'file', path, ...options }),
  },
  storage: { mode: 'copied' },
  describe: ({ path }) => ({
    summary: `file ${path}`,
    location: path,
    label: path,
    labelIsUnique: true,
    settings: { file: path },
  }),
  // The folders of an absolute path can name a user or a machine.
  mask: (source) => (isAbsolute(source.path) ? { ...source, path: `…/${basename(source.path)}` } : source),
};
