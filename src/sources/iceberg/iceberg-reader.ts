import { posix } from 'node:path';
import { digest } from '../../shared/digest.js';
import type { DataFile, LakeColumn, LakeFormat } from '../lake/lake-format.js';
import { lakeReader } from '../lake/lake-reader.js';
import { type LakeStorage, withoutFileScheme } from '../lake/lake-storage.js';
import { parseMetadata } from '../lake/metadata-files.js';
import { PositionDeletes } from './iceberg-deletes.js';
import { DATA, type Entry, POSITION_DELETES, readEntries } from './iceberg-manifests.js';
import { isMetadataFile, isPinned, type Metadata, metadataFolder, readNewestMetadata } from './iceberg-metadata.js';
import { defaultsOf, icebergColumns, NameMapping } from './iceberg-schema.js';

const NEWEST_FORMAT_VERSION = 3;

/** Iceberg's paths are absolute. In a table that was moved or copied, those below its old folder mean the new one. */
function locator(storage: LakeStorage, { location }: Metadata, manifestList: string): (path: string) => string {
  const plain = (path: string): string => withoutFileScheme(path).replace(/^s3[an]:/, 's3:');
  const [written, folder] = [`${plain(location).replace(/\/+$/, '')}/`, metadataFolder(storage)];
  const isInFolder = posix.basename(folder) === 'metadata' && plain(manifestList).startsWith(`${written}metadata/`);
  return (path) =>
    isInFolder && plain(path).startsWith(written)
      ? `${posix.dirname(folder)}/${plain(path).slice(written.length)}`
      : storage.locate(path);
}

function checkEntries(storage: LakeStorage, entries: readonly Entry[]): void {
  const advice = "which Hindcast does not read. Rewrite the table's data files as Parquet, as rewrite_data_files does.";
  for (const { content, format } of entries) {
    if (content !== DATA && content !== POSITION_DELETES) throw storage.refusal(`has equality deletes, ${advice}`);
    if (format !== 'PARQUET' && (format !== 'PUFFIN' || content === DATA))
      throw storage.refusal(`has ${format} files, ${advice}`);
  }
}

/** The columns that a partition spec takes as they are. A file that was imported from Hive does not hold them. */
function identityColumns(metadata: Metadata, specId: number, columns: readonly LakeColumn[]): string[] {
  const spec =
    metadata['partition-specs']?.find((one) => one['spec-id'] === specId)?.fields ?? metadata['partition-spec'];
  const ids = spec?.filter(({ transform }) => transform === 'identity').map((field) => field['source-id']);
  return columns.filter(({ id }) => ids?.includes(id)).map(({ name }) => name);
}

function oldestFirst({ snapshots = [] }: Metadata, entries: readonly Entry[]): Entry[] {
  const times = new Map(snapshots.map((snapshot) => [snapshot['snapshot-id'], snapshot['timestamp-ms']]));
  const timeOf = ({ sequence, snapshotId = '' }: Entry): number => (sequence === 0 && times.get(snapshotId)) || 0;
  return entries.toSorted((a, b) => a.sequence - b.sequence || timeOf(a) - timeOf(b) || (a.path < b.path ? -1 : 1));
}

const icebergFormat: LakeFormat = {
  async listMetadata(storage) {
    const files = (await storage.list(metadataFolder(storage))).filter(({ name }) =>
      isPinned(storage) ? name === posix.basename(storage.root) : isMetadataFile(name),
    );
    if (files.length > 0) return files;
    throw storage.refusal(
      `${isPinned(storage) ? 'does not exist' : 'is not an Iceberg table: it has no metadata/*.metadata.json'}. Check the path.`,
    );
  },

  async readSnapshot(storage, listed) {
    const metadata = await readNewestMetadata(
      storage,
      listed.map(({ name }) => name),
    );
    const { 'format-version': version, 'current-snapshot-id': snapshotId = null, properties } = metadata;
    if (version > NEWEST_FORMAT_VERSION)
      throw storage.refusal(`has the Iceberg format version ${version}, which Hindcast does not read.`);
    const schema =
      metadata.schemas?.find((one) => one['schema-id'] === metadata['current-schema-id']) ?? metadata.schema;
    if (!schema) throw storage.refusal('has no current schema in its metadata.');
    const mapping = parseMetadata(
      storage,
      'its name mapping',
      NameMapping,
      properties?.['schema.name-mapping.default'] ?? '[]',
    );
    const columns = icebergColumns(schema, mapping);
    if (snapshotId === null || snapshotId === -1) return { columns, files: [] };
    const { 'manifest-list': manifestList, summary } =
      metadata.snapshots?.find((one) => one['snapshot-id'] === snapshotId) ?? {};
    if (manifestList === undefined)
      throw storage.refusal(`has no manifest list for its current snapshot, ${snapshotId}.`);
    const locate = locator(storage, metadata, manifestList);
    const entries = await readEntries(storage, manifestList, locate);
    if (entries.length === 0 && Number(summary?.['total-data-files']) > 0)
      throw storage.refusal(
        `has a manifest list that names none of its snapshot's data files: ${locate(manifestList)}`,
      );
    checkEntries(storage, entries);
    const deletes = new PositionDeletes(
      storage,
      entries.filter(({ content }) => content !== DATA),
      locate,
    );
    const constants = defaultsOf(schema);
    const files = oldestFirst(
      metadata,
      entries.filter(({ content }) => content === DATA),
    ).map(
      (entry): DataFile => ({
        name: locate(entry.path),
        fingerprint: digest([entry.size, entry.sequence, [...constants], deletes.fingerprint(entry)]),
        constants,
        needed: identityColumns(metadata, entry.specId, columns),
        deletedRows: () => deletes.deletedRows(entry),
      }),
    );
    return { columns, files };
  },
};

export const icebergReader = lakeReader(icebergFormat);
