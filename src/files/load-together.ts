import type { Workspace } from '../engine/workspace.js';
import { digest } from '../shared/digest.js';
import type { ReadOptions } from '../values/read-options.js';
import { type Batch, batchesOf } from './batches.js';
import { unreadable } from './engine-file.js';
import { EarlierFilesAffected } from './input.js';
import { type Destination, isDataFault, membersOf, type NumberedMember, PartLoader } from './part-loader.js';
import type { Part } from './raw-rows.js';
import { warnOfColumns } from './values/cautions.js';
import { chooseFormats, type Evidence, gatherEvidence, withoutExamples } from './values/find-formats.js';
import type { Wanted } from './values/load-rows.js';

/** How a folder's files were read. With it, later files can be read just as if all were read at once. It is stored. */
export interface SharedFormats {
  readonly evidence: Evidence;
  /** A digest of the formats that were chosen. */
  readonly chosen: string;
  /** `either` if the quick and the careful read are one and the same for these files, as for typed Parquet. */
  readonly read: 'quick' | 'careful' | 'either';
}

/**
 * Files that hold one table, and share each column's format. They are read in one of two ways. The quick read gives
 * ClickHouse the files as they are, and infers number and time formats from a sample. If anything does not fit, the
 * careful read starts again, checks every value, and can name the line of an error.
 */
export class SharedReader {
  readonly #workspace: Workspace;
  readonly #label: string;
  readonly #options: ReadOptions;
  #quick = true;

  constructor(workspace: Workspace, label: string, options: ReadOptions) {
    this.#workspace = workspace;
    this.#label = label;
    this.#options = options;
  }

  /** Calls `use` with the quick read if that has not failed yet, and else with the careful one. */
  async read<T>(
    parts: readonly Part[],
    use: (batches: readonly Batch<NumberedMember>[], quick: boolean) => Promise<T>,
    beforeCareful = (): void => {},
  ): Promise<T> {
    const attempt = async (quick: boolean): Promise<T> =>
      use(batchesOf(this.#workspace, await membersOf(parts.entries(), quick)), quick);
    if (this.#quick && parts.every(({ quick }) => quick)) {
      try {
        return await attempt(true);
      } catch (error) {
        if (!isDataFault(error)) throw error;
      }
    }
    this.#quick = false;
    beforeCareful();
    return attempt(false).catch((error) => Promise.reject(unreadable(this.#label, error)));
  }

  /** Inserts every row. `earlier` is the result of loading the folder's other files, if these are additions to it. */
  async load(
    parts: readonly Part[],
    asked: readonly Wanted[],
    destination: Destination,
    earlier?: SharedFormats,
  ): Promise<SharedFormats> {
    const local = await this.#workspace.engine.local();
    const loader = new PartLoader(this.#workspace, destination, this.#options);
    if (earlier?.read === 'careful') this.#quick = false;
    const insert = async (batches: readonly Batch<NumberedMember>[], quick: boolean): Promise<SharedFormats> => {
      await loader.undo();
      const files = batches.map(({ rows }) => rows);
      const evidence = await gatherEvidence(local, files, asked, quick, earlier?.evidence);
      const wanted = this.#choose(evidence, asked, quick, earlier);
      for (const batch of batches) await (quick ? loader.insert(batch, wanted) : loader.insertOrExplain(batch, wanted));
      await warnOfColumns(local, this.#workspace.reporter, this.#label, files, wanted);
      const oneRead =
        earlier?.read !== 'quick' &&
        evidence.numbers.length + evidence.times.length === 0 &&
        files.every(({ irregular }) => !irregular);
      const read = !quick ? 'careful' : oneRead ? 'either' : 'quick';
      return { evidence: withoutExamples(evidence), chosen: digest(wanted), read };
    };
    return this.read(parts, insert, () => {
      if (earlier?.read === 'quick') throw new EarlierFilesAffected();
    });
  }

  #choose(evidence: Evidence, asked: readonly Wanted[], quick: boolean, earlier?: SharedFormats): Wanted[] {
    if (!earlier) return chooseFormats(evidence, asked, this.#options, quick);
    try {
      const wanted = chooseFormats(evidence, asked, this.#options, quick);
      if (digest(wanted) === earlier.chosen) return wanted;
    } catch (error) {
      // The value at fault may be in an earlier file, which only a load of all the files can name.
      if (!isDataFault(error)) throw error;
    }
    throw new EarlierFilesAffected();
  }
}
