import { maskPath } from './file.js';
import type { SourceBase, SourceKind } from './source-kind.js';

/** A Delta or Iceberg table, on this machine or in an S3-compatible store. */
export interface LakeSource<K extends string = string> extends SourceBase {
  readonly kind: K;
  readonly path: string;
}

function lakeKind<K extends string>(kind: K, description: string): SourceKind<LakeSource<K>> {
  return {
    yaml: {
      key: kind,
      description,
      accepts: (_, connection = 's3') => connection === 's3',
      resolve: (path, options) => ({ kind, path, ...options }),
    },
    storage: { mode: 'copied' },
    describe: ({ path }) => ({
      summary: `${kind} ${path}`,
      location: path,
      label: path,
      labelIsUnique: true,
      settings: { [kind]: path },
    }),
    mask: (source) => ({ ...source, path: maskPath(source.path) }),
  };
}

export const delta = lakeKind('delta', 'The folder of a Delta table, or its s3:// URL.');

export const iceberg = lakeKind(
  'iceberg',
  'The folder of an Iceberg table or one metadata.json, or an s3:// URL of either.',
);
