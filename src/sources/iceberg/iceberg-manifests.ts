import { Type } from '@sinclair/typebox';
import { sql } from '../../sql/sql.js';
import type { LakeStorage } from '../lake/lake-storage.js';
import { readRecords } from '../lake/metadata-files.js';
import { Id } from './iceberg-metadata.js';

const { Optional } = Type;
const [TEXT, INTEGER] = [sql`Nullable(String)`, sql`Nullable(Int64)`];

const MANIFEST_LIST = {
  format: 'Avro',
  structure: sql`manifest_path ${TEXT}, partition_spec_id ${INTEGER}, sequence_number ${INTEGER}, added_snapshot_id ${INTEGER},
added_files_count ${INTEGER}, existing_files_count ${INTEGER}, added_data_files_count ${INTEGER}, existing_data_files_count ${INTEGER}`,
  // Older Java writers have `data` in the names of the counts, and version 1 of the format may leave them out.
  record: sql`tuple(manifest_path, partition_spec_id, sequence_number, added_snapshot_id,
  coalesce(added_files_count + existing_files_count, added_data_files_count + existing_data_files_count, 0) AS live_files)`,
  schema: Type.Object({
    manifest_path: Type.String(),
    partition_spec_id: Type.Integer(),
    sequence_number: Optional(Type.Integer()),
    added_snapshot_id: Optional(Id),
    live_files: Type.Integer(),
  }),
} as const;

const MANIFEST = {
  format: 'Avro',
  structure: sql`status ${INTEGER}, snapshot_id ${INTEGER}, sequence_number ${INTEGER},
"data_file.content" ${INTEGER}, "data_file.file_path" ${TEXT}, "data_file.file_format" ${TEXT},
"data_file.file_size_in_bytes" ${INTEGER}, "data_file.referenced_data_file" ${TEXT}, "data_file.content_offset" ${INTEGER}`,
  record: sql`tuple(status, snapshot_id, sequence_number, "data_file.content" AS content, "data_file.file_path" AS path,
  "data_file.file_format" AS format, "data_file.file_size_in_bytes" AS size,
  "data_file.referenced_data_file" AS target, "data_file.content_offset" AS offset)`,
  schema: Type.Object({
    status: Type.Integer(),
    snapshot_id: Optional(Id),
    sequence_number: Optional(Type.Integer()),
    content: Optional(Type.Integer()),
    path: Type.String(),
    format: Type.String(),
    size: Type.Integer(),
    target: Optional(Type.String()),
    offset: Optional(Type.Integer()),
  }),
} as const;

const DELETED = 2;

/** What a file holds, by its `content`. */
export const [DATA, POSITION_DELETES] = [0, 1];

/** A live data file or delete file. */
export interface Entry {
  readonly content: number;
  /** As the table's metadata writes it. */
  readonly path: string;
  readonly format: string;
  readonly size: number;
  /** Counts the table's commits. It is 0 in version 1 of the format. */
  readonly sequence: number;
  readonly snapshotId?: number | string;
  readonly specId: number;
  /** The one data file that a delete file is for, if it says so. */
  readonly target?: string;
  /** Where a deletion vector starts in its file. */
  readonly offset?: number;
}

/** The live files of a snapshot. `locate` finds a file by its path in the metadata. */
export async function readEntries(
  storage: LakeStorage,
  list: string,
  locate: (path: string) => string,
): Promise<Entry[]> {
  const [manifests = []] = await readRecords(storage, [locate(list)], MANIFEST_LIST);
  const entries = await readRecords(
    storage,
    manifests.map(({ manifest_path }) => locate(manifest_path)),
    MANIFEST,
  );
  // An Avro file has no footer, so one that was cut between two blocks reads as a shorter one.
  const cut = manifests.find(({ live_files }, index) => (entries[index]?.length ?? 0) < live_files);
  if (cut) throw storage.refusal(`has a manifest that lacks some of its entries: ${locate(cut.manifest_path)}`);
  return manifests.flatMap((manifest, index) =>
    (entries[index] ?? [])
      .filter(({ status }) => status !== DELETED)
      .map((entry) => ({
        ...entry,
        content: entry.content ?? DATA,
        format: entry.format.toUpperCase(),
        // A new entry leaves these to its manifest, which learns them only as it is committed.
        sequence: entry.sequence_number ?? manifest.sequence_number ?? 0,
        snapshotId: entry.snapshot_id ?? manifest.added_snapshot_id,
        specId: manifest.partition_spec_id,
      })),
  );
}
