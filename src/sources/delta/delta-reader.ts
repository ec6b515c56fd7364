import { digest } from '../../shared/digest.js';
import { quote } from '../../shared/wording.js';
import type { Constant, LakeColumn, LakeFormat } from '../lake/lake-format.js';
import { lakeReader } from '../lake/lake-reader.js';
import type { LakeStorage } from '../lake/lake-storage.js';
import { type Action, type FileAction, isLogFile, locateInLog, logFolder, readLog } from './delta-log.js';
import { deltaColumns } from './delta-schema.js';
import { deletedRows } from './delta-vector.js';

const NEWEST_READER_VERSION = 3;

/** The reader features that are read rightly. Those for variants only allow such a column, which is refused by itself. */
const KNOWN_FEATURE =
  /^(columnMapping|deletionVectors|timestampNtz|typeWidening|v2Checkpoint|vacuumProtocolCheck|variantType|variantShredding)(-preview)?$/;

function checkProtocol(storage: LakeStorage, protocol: Action['protocol']): void {
  const version = protocol?.minReaderVersion;
  if (version === undefined) throw storage.refusal('has no protocol in its _delta_log, so the log is incomplete.');
  const unknown = protocol?.readerFeatures?.find((feature) => !KNOWN_FEATURE.test(feature));
  if (unknown === undefined && version <= NEWEST_READER_VERSION) return;
  const what = unknown === undefined ? `reader version ${version}` : `table feature ${quote(unknown)}`;
  throw storage.refusal(`needs the Delta ${what}, which Hindcast does not read.`);
}

const vectorId = ({ deletionVector: vector }: FileAction): string =>
  vector?.storageType ? `${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ''}` : '';

/** The files that are added and not removed again, oldest first. A file with a new deletion vector is another file. */
function liveFiles(storage: LakeStorage, actions: readonly Action[]): { name: string; add: FileAction }[] {
  const live = new Map<string, { name: string; add: FileAction }>();
  for (const { add, remove } of actions) {
    if (remove?.path) live.delete(`${locateInLog(storage, storage.root, remove.path)}\0${vectorId(remove)}`);
    if (!add?.path) continue;
    const name = locateInLog(storage, storage.root, add.path);
    live.set(`${name}\0${vectorId(add)}`, { name, add });
  }
  // A checkpoint forgets which commit added a file, so the order comes from what it keeps.
  return [...live.values()].sort(
    (a, b) => (a.add.modificationTime ?? 0) - (b.add.modificationTime ?? 0) || (a.name < b.name ? -1 : 1),
  );
}

/** Delta ignores the letter case of column names. */
const isSameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

function partitionValue(
  { content, storedNames: [stored = ''] }: LakeColumn,
  { partitionValues }: FileAction,
): Constant {
  const text = Object.entries(partitionValues ?? {}).find(([name]) => isSameName(name, stored))?.[1] ?? null;
  if (text === null || content === 'text') return { text };
  if (text === '') return { text: null };
  if (content !== 'instant' && content !== 'wall clock') return { text };
  const needsZone = content === 'instant' && !/(Z|[+-]\d\d:\d\d)$/.test(text);
  return { text: `${text.replace(' ', 'T')}${needsZone ? 'Z' : ''}` };
}

const deltaFormat: LakeFormat = {
  async listMetadata(storage) {
    const files = (await storage.list(logFolder(storage))).filter(({ name }) => isLogFile(name));
    if (files.length > 0) return files;
    throw storage.refusal('is not a Delta table: it has no commits in a _delta_log folder. Check the path.');
  },

  async readSnapshot(storage, metadata) {
    const actions = await readLog(
      storage,
      metadata.map(({ name }) => name),
    );
    checkProtocol(storage, actions.findLast(({ protocol }) => protocol?.minReaderVersion !== undefined)?.protocol);
    const { schemaString, partitionColumns, configuration } =
      actions.findLast(({ metaData }) => metaData?.schemaString)?.metaData ?? {};
    if (!schemaString) throw storage.refusal('has no schema in its _delta_log, so the log is incomplete.');
    const isPartition = ({ name }: LakeColumn): boolean =>
      partitionColumns?.some((one) => isSameName(one, name)) ?? false;
    const columns = deltaColumns(
      storage,
      schemaString,
      configuration?.['delta.columnMapping.mode']?.toLowerCase() ?? 'none',
    ).map((column) =>
      isPartition(column) && column.content === 'binary'
        ? { ...column, refusal: 'as a binary partition value, which Hindcast does not read.' }
        : column,
    );
    const partitions = columns.filter(isPartition);
    const files = liveFiles(storage, actions).map(({ name, add }) => {
      const constants = new Map(partitions.map((column) => [column.name, partitionValue(column, add)]));
      const fingerprint = digest([add.size, add.modificationTime, vectorId(add), [...constants]]);
      return { name, fingerprint, constants, deletedRows: () => deletedRows(storage, add) };
    });
    return { columns, files };
  },
};

export const deltaReader = lakeReader(deltaFormat);
