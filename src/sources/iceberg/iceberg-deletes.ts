import { Type } from '@sinclair/typebox';
import { engineFile } from '../../files/engine-file.js';
import { digest } from '../../shared/digest.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import { positionsOf, readVector } from '../lake/deletion-vector.js';
import type { LakeStorage } from '../lake/lake-storage.js';
import { readRecords } from '../lake/metadata-files.js';
import type { Entry } from './iceberg-manifests.js';

const POSITIONS = sql`file_path String, pos Int64`;

const TARGETS = {
  format: 'Parquet',
  structure: sql`file_path Nullable(String)`,
  record: sql`tuple(file_path)`,
  schema: Type.Object({ file_path: Type.String() }),
} as const;

function byTarget(pairs: readonly (readonly [target: string, entry: Entry])[]): Map<string, Entry[]> {
  const entries = new Map<string, Entry[]>();
  for (const [target, entry] of pairs) entries.set(target, [...(entries.get(target) ?? []), entry]);
  return entries;
}

/** A delete applies only to data that was committed before it, or with it. */
const applying = (deletes: readonly Entry[] = [], data: Entry): Entry[] =>
  deletes.filter(({ sequence }) => sequence >= data.sequence);

const digestOf = (deletes: readonly Entry[]): string =>
  digest(deletes.map(({ path, offset }) => `${path} ${offset}`).sort());

/** The position delete files and deletion vectors of a snapshot. */
export class PositionDeletes {
  readonly #storage: LakeStorage;
  readonly #locate: (path: string) => string;
  readonly #targeted: ReadonlyMap<string, Entry[]>;
  /** The files that must be opened to learn which data files they are for. */
  readonly #untargeted: readonly Entry[];
  readonly #untargetedDigests = new Map<number, string>();
  #found: Map<string, Entry[]> | undefined;

  constructor(storage: LakeStorage, deletes: readonly Entry[], locate: (path: string) => string) {
    this.#storage = storage;
    this.#locate = locate;
    this.#targeted = byTarget(deletes.flatMap((entry) => (entry.target === undefined ? [] : [[entry.target, entry]])));
    this.#untargeted = deletes.filter(({ target }) => target === undefined);
  }

  /** Changes whenever the deleted rows of a data file may have. It opens no file. */
  fingerprint(data: Entry): string {
    const shared = this.#untargetedDigests.get(data.sequence) ?? digestOf(applying(this.#untargeted, data));
    this.#untargetedDigests.set(data.sequence, shared);
    return `${shared} ${digestOf(applying(this.#targeted.get(data.path), data))}`;
  }

  async deletedRows(data: Entry): Promise<Sql[]> {
    const storage = this.#storage;
    if (applying(this.#untargeted, data).length > 0) this.#found ??= await this.#findTargets();
    const queries: Sql[] = [];
    for (const entry of applying(
      [...(this.#targeted.get(data.path) ?? []), ...(this.#found?.get(data.path) ?? [])],
      data,
    )) {
      const location = this.#locate(entry.path);
      if (entry.format === 'PUFFIN') {
        queries.push(positionsOf(storage, await readVector(storage, location, entry.offset ?? 0)));
      } else {
        const from = engineFile(storage.workspace, await storage.fetch(location), 'Parquet', POSITIONS);
        queries.push(sql`SELECT toUInt64(pos) FROM ${from} WHERE file_path = ${literal(data.path)}`);
      }
    }
    return queries;
  }

  async #findTargets(): Promise<Map<string, Entry[]>> {
    const targets = await readRecords(
      this.#storage,
      this.#untargeted.map(({ path }) => this.#locate(path)),
      TARGETS,
    );
    return byTarget(
      this.#untargeted.flatMap((entry, index) =>
        (targets[index] ?? []).map(({ file_path }) => [file_path, entry] as const),
      ),
    );
  }
}
