import { isS3Url } from '../../shared/s3-url.js';
import { file } from './file.js';
import type { SourceBase, SourceKind } from './source-kind.js';

/** An object, a folder or a glob in an S3-compatible store. */
export interface S3Source extends SourceBase {
  readonly kind: 's3';
  readonly path: string;
}

export const s3: SourceKind<S3Source> = {
  yaml: {
    key: 'file',
    description: 'Or an s3:// URL.',
    accepts: (path, connection = 's3') => isS3Url(path) && connection === 's3',
    resolve: (path, options) => ({ kind: 's3', path, ...options }),
  },
  storage: { mode: 'copied' },
  describe: ({ path }) => file.describe({ kind: 'file', path }),
  mask: (source) => source,
};
