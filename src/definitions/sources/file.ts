import { basename, isAbsolute } from 'node:path';
import { isS3Url } from '../../shared/s3-url.js';
import type { SourceBase, SourceKind } from './source-kind.js';

/** A local file, folder or glob. */
export interface FileSource extends SourceBase {
  readonly kind: 'file';
  readonly path: string;
}

/** The folders of an absolute path can name a user or a machine. */
export function maskPath(path: string): string {
  return isAbsolute(path) || path.startsWith('file:/') ? `…/${basename(path)}` : path;
}

export const file: SourceKind<FileSource> = {
  yaml: {
    key: 'file',
    description: 'A path or glob, relative to the repo folder.',
    accepts: (path, connection) => !isS3Url(path) && connection === undefined,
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
  mask: (source) => ({ ...source, path: maskPath(source.path) }),
};
