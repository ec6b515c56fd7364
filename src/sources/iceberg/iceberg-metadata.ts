import { posix } from 'node:path';
import { type Static, Type } from '@sinclair/typebox';
import { quote } from '../../shared/wording.js';
import type { LakeStorage } from '../lake/lake-storage.js';
import { parseMetadata } from '../lake/metadata-files.js';
import { IcebergSchema } from './iceberg-schema.js';

const { Optional } = Type;

/** A 64-bit id, which is text if JavaScript would round it. */
export const Id = Type.Union([Type.Integer(), Type.String()]);

const PartitionFields = Type.Array(Type.Object({ transform: Type.String(), 'source-id': Optional(Type.Integer()) }));

const Metadata = Type.Object({
  'format-version': Type.Integer(),
  'table-uuid': Optional(Type.String()),
  location: Type.String(),
  'last-updated-ms': Type.Integer(),
  schema: Optional(IcebergSchema),
  schemas: Optional(Type.Array(IcebergSchema)),
  'current-schema-id': Optional(Type.Integer()),
  'partition-spec': Optional(PartitionFields),
  'partition-specs': Optional(Type.Array(Type.Object({ 'spec-id': Type.Integer(), fields: PartitionFields }))),
  properties: Optional(Type.Object({ 'schema.name-mapping.default': Optional(Type.String()) })),
  'current-snapshot-id': Optional(Type.Union([Id, Type.Null()])),
  snapshots: Optional(
    Type.Array(
      Type.Object({
        'snapshot-id': Id,
        'timestamp-ms': Type.Integer(),
        'manifest-list': Optional(Type.String()),
        summary: Optional(Type.Object({ 'total-data-files': Optional(Type.String()) })),
      }),
    ),
  ),
  'metadata-log': Optional(Type.Array(Type.Object({ 'metadata-file': Type.String() }))),
});

export type Metadata = Static<typeof Metadata>;

export const isMetadataFile = (name: string): boolean => /\.metadata\.json(\.gz)?$/.test(name) && !name.startsWith('.');

/** Whether the source names one metadata file, rather than the table's folder. */
export const isPinned = ({ root }: LakeStorage): boolean => /metadata\.json(\.gz)?$/.test(root);

export const metadataFolder = (storage: LakeStorage): string =>
  isPinned(storage) ? posix.dirname(storage.root) : `${storage.root}/metadata`;

/** A catalog names its files `00012-UUID.metadata.json`, and a table with no catalog `v12.metadata.json`. */
const numberOf = (name: string): number => Number(/^v?(\d+)(-[\da-f-]{36})?\./.exec(name)?.[1] ?? -1);

/** The metadata file with the highest number. Where another could be the current one, only a catalog knows. */
export async function readNewestMetadata(storage: LakeStorage, listed: readonly string[]): Promise<Metadata> {
  const read = async (name: string): Promise<Metadata> =>
    parseMetadata(storage, name, Metadata, await storage.text(`${metadataFolder(storage)}/${name}`));
  const [newest = '', ...older] = listed.toSorted((a, b) => numberOf(b) - numberOf(a));
  const unclear = (other: string, why: string): Error =>
    storage.refusal(
      `has the metadata files ${quote(newest)} and ${quote(other)}, ${why}, so it is unclear which is current. Name the current metadata.json as the source.`,
    );
  const rival = older.find((name) => numberOf(name) === numberOf(newest));
  if (rival !== undefined) throw unclear(rival, 'of the same number');
  const metadata = await read(newest);
  const ancestors = new Set(metadata['metadata-log']?.map((entry) => posix.basename(entry['metadata-file'])));
  // A table that is made again in the same folder counts from 0, so its files repeat a number or have the lowest.
  const suspects = older.filter(
    (name, index) =>
      !ancestors.has(name) &&
      (index === older.length - 1 ||
        [older[index - 1], older[index + 1]].some((next) => next && numberOf(next) === numberOf(name))),
  );
  for (const name of suspects) {
    const other = await read(name);
    if (other['table-uuid'] !== metadata['table-uuid']) throw unclear(name, 'of two different tables');
    if (other['last-updated-ms'] > metadata['last-updated-ms'])
      throw unclear(name, 'the second of which was written later');
  }
  return metadata;
}
