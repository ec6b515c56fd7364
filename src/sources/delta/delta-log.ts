import { unescape as percentDecode } from 'node:querystring';
import { type Static, type TSchema, Type } from '@sinclair/typebox';
import { sql } from '../../sql/sql.js';
import type { LakeStorage } from '../lake/lake-storage.js';
import { fetchAll, parseMetadata, readRecords } from '../lake/metadata-files.js';

const { Optional, Null, Union } = Type;
const maybe = <T extends TSchema>(schema: T) => Optional(Union([schema, Null()]));
const Texts = Type.Record(Type.String(), Union([Type.String(), Null()]));

const Vector = Type.Object({
  storageType: maybe(Type.String()),
  pathOrInlineDv: maybe(Type.String()),
  offset: maybe(Type.Integer()),
  sizeInBytes: maybe(Type.Integer()),
});

const FileAction = Type.Object({
  path: Optional(Type.String()),
  size: maybe(Type.Integer()),
  modificationTime: maybe(Type.Integer()),
  partitionValues: maybe(Texts),
  deletionVector: maybe(Vector),
});

/** A line of a commit, or a row of a checkpoint. A row has every kind of action, and all but one have null fields. */
const Action = Type.Object({
  add: maybe(FileAction),
  remove: maybe(FileAction),
  sidecar: maybe(Type.Object({ path: Optional(Type.String()) })),
  protocol: maybe(
    Type.Object({ minReaderVersion: Optional(Type.Integer()), readerFeatures: maybe(Type.Array(Type.String())) }),
  ),
  metaData: maybe(
    Type.Object({
      schemaString: maybe(Type.String()),
      partitionColumns: maybe(Type.Array(Type.String())),
      configuration: maybe(Texts),
    }),
  ),
});

export type Action = Static<typeof Action>;
export type FileAction = Static<typeof FileAction>;

const [TEXT, INTEGER, TEXTS] = [sql`Nullable(String)`, sql`Nullable(Int64)`, sql`Map(String, Nullable(String))`];

/** A checkpoint's `remove` actions are only tombstones of files that it does not add. */
const CHECKPOINT = {
  format: 'Parquet',
  structure: sql`add Tuple(path ${TEXT}, size ${INTEGER}, modificationTime ${INTEGER}, partitionValues ${TEXTS},
  deletionVector Tuple(storageType ${TEXT}, pathOrInlineDv ${TEXT}, offset ${INTEGER}, sizeInBytes ${INTEGER})),
sidecar Tuple(path ${TEXT}),
protocol Tuple(minReaderVersion ${INTEGER}, readerFeatures Array(String)),
metaData Tuple(schemaString ${TEXT}, partitionColumns Array(String), configuration ${TEXTS})`,
  record: sql`tuple(add, sidecar, protocol, metaData)`,
  schema: Action,
} as const;

const COMMIT_NAME = /^\d{20}\.json$/;
/** One file, one of a number of parts (group 1), or a file named by a UUID. */
const CHECKPOINT_NAME = /^\d{20}\.checkpoint\.(?:parquet|\d{10}\.(\d{10})\.parquet|[\da-f-]{36}\.(?:json|parquet))$/;

export const isLogFile = (name: string): boolean => COMMIT_NAME.test(name) || CHECKPOINT_NAME.test(name);

export const logFolder = ({ root }: LakeStorage): string => `${root}/_delta_log`;

const versionOf = (name: string): number => Number(name.slice(0, 20));

/** The files of the newest checkpoint whose parts are all there. */
function newestCheckpoint(names: readonly string[]): string[] {
  const checkpoints = names.filter((name) => CHECKPOINT_NAME.test(name)).sort();
  for (const name of checkpoints.toReversed()) {
    const count = CHECKPOINT_NAME.exec(name)?.[1];
    if (count === undefined) return [name];
    const parts = checkpoints.filter(
      (other) => versionOf(other) === versionOf(name) && other.endsWith(`.${count}.parquet`),
    );
    if (parts.length === Number(count)) return parts;
  }
  return [];
}

async function readActions(storage: LakeStorage, locations: readonly string[]): Promise<Action[]> {
  if (!locations.every((location) => location.endsWith('.json')))
    return (await readRecords(storage, locations, CHECKPOINT)).flat();
  await fetchAll(storage, locations);
  const files: Action[][] = [];
  for (const location of locations) {
    const lines = (await storage.text(location)).split('\n').filter((line) => line.trim() !== '');
    if (lines.length === 0) throw storage.refusal(`has an empty commit, which may still be being written: ${location}`);
    const actions = lines.map((line) => parseMetadata(storage, location, Action, line));
    // The lines of a commit have no order, so a file that it both removes and adds must end up added.
    files.push([...actions.filter(({ remove }) => remove), ...actions.filter(({ remove }) => !remove)]);
  }
  return files.flat();
}

/** The location of a file that the log names. Its path is percent-encoded, and is absolute or starts at `folder`. */
export function locateInLog(storage: LakeStorage, folder: string, path: string): string {
  const decoded = percentDecode(path);
  return /^(\/|[a-z][a-z\d]*:\/)/i.test(path) ? storage.locate(decoded) : `${folder}/${decoded}`;
}

/** The actions that make up the latest version, in order: those of the newest checkpoint, then of each later commit. */
export async function readLog(storage: LakeStorage, names: readonly string[]): Promise<Action[]> {
  const folder = logFolder(storage);
  const checkpoint = newestCheckpoint(names);
  const first = checkpoint[0] === undefined ? 0 : versionOf(checkpoint[0]) + 1;
  const commits = names.filter((name) => COMMIT_NAME.test(name) && versionOf(name) >= first).sort();
  const gap = commits.findIndex((name, index) => versionOf(name) !== first + index);
  if (gap >= 0)
    throw storage.refusal(`lacks the commit ${first + gap} in its _delta_log, and no checkpoint covers it.`);
  const read = (files: readonly string[]) =>
    readActions(
      storage,
      files.map((name) => `${folder}/${name}`),
    );
  const start = await read(checkpoint);
  const sidecars = start.flatMap(({ sidecar }) =>
    sidecar?.path ? locateInLog(storage, `${folder}/_sidecars`, sidecar.path) : [],
  );
  return [...start, ...(await readActions(storage, sidecars)), ...(await read(commits))];
}
