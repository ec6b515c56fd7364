import type { Workspace } from '../engine/workspace.js';
import type { ReadOptions } from '../values/read-options.js';
import { type Batch, batchesOf, batchOf, splitBatch } from './batches.js';
import { unreadable } from './engine-file.js';
import { EarlierFilesAffected } from './input.js';
import { type Destination, isDataFault, membersOf, type NumberedMember, PartLoader } from './part-loader.js';
import type { Part } from './raw-rows.js';
import { chooseFormats, gatherEvidenceByFile } from './values/find-formats.js';
import type { Wanted } from './values/load-rows.js';

/** The one thing that files with formats of their own share: whether any of them has decimal commas. It is stored. */
export interface DecimalMarks {
  readonly commas: boolean;
  /** The files were read with `1.234` treated as ambiguous, as it is in a semicolon-separated file. */
  readonly inDoubt: boolean;
}

/** One pass over files that each have their own formats. A file gets the careful read only if it needs that itself. */
class EachReader {
  commas = false;
  readonly #workspace: Workspace;
  readonly #loader: PartLoader;
  readonly #asked: readonly Wanted[];
  readonly #options: ReadOptions;
  readonly #inDoubt: boolean;
  readonly #odd = new Set<number>();

  constructor(
    workspace: Workspace,
    loader: PartLoader,
    asked: readonly Wanted[],
    options: ReadOptions,
    inDoubt: boolean,
  ) {
    this.#workspace = workspace;
    this.#loader = loader;
    this.#asked = asked;
    this.#options = options;
    this.#inDoubt = inDoubt;
  }

  async load(parts: readonly Part[]): Promise<void> {
    for (const quick of [true, false]) {
      const due = [...parts.entries()].filter(([index, part]) => quick === (!!part.quick && !this.#odd.has(index)));
      for (const batch of batchesOf(this.#workspace, await membersOf(due, quick))) await this.#load(batch, quick);
    }
  }

  /** Loads a batch. If that fails, it goes on in smaller pieces until the files at fault are on their own. */
  async #load(batch: Batch<NumberedMember>, quick: boolean): Promise<void> {
    const { members } = batch;
    try {
      for (const { wanted, alike } of await this.#groupByFormats(batch, quick)) {
        const some = alike.length === members.length ? batch : batchOf(this.#workspace, alike);
        await (quick ? this.#loader.insert(some, wanted) : this.#loader.insertOrExplain(some, wanted));
      }
    } catch (error) {
      if (!isDataFault(error)) throw error;
      const [first, second] = members;
      if (first && !second && !quick) throw unreadable(first.part.label, error);
      await this.#loader.undo(members.map(({ index }) => index));
      if (first && !second) this.#odd.add(first.index);
      else for (const piece of splitBatch(this.#workspace, batch)) await this.#load(piece, quick);
    }
  }

  /** Groups a batch's files by the formats of their columns. A file whose sample is inconclusive is left out. */
  async #groupByFormats({ members, rows }: Batch<NumberedMember>, quick: boolean) {
    const judged = this.#inDoubt ? { ...rows, semicolons: true } : rows;
    const evidenceOf = await gatherEvidenceByFile(await this.#workspace.engine.local(), judged, this.#asked, quick);
    const groups = new Map<string, { wanted: Wanted[]; alike: NumberedMember[] }>();
    for (const [at, member] of members.entries()) {
      try {
        const wanted = chooseFormats(evidenceOf(at), this.#asked, this.#options, quick);
        this.commas ||= wanted.some((one) => one.type && one.format?.number === 'grouped-comma');
        const formats = JSON.stringify(wanted);
        const group = groups.get(formats) ?? { wanted, alike: [] };
        group.alike.push(member);
        groups.set(formats, group);
      } catch (error) {
        if (!quick || !isDataFault(error)) throw error;
        this.#odd.add(member.index);
      }
    }
    return groups.values();
  }
}

/**
 * Inserts every row of files that each have their own formats, as those of a glob do. `earlier` is the result of
 * loading the glob's other files, if these are additions to it.
 */
export async function loadEach(
  workspace: Workspace,
  parts: readonly Part[],
  asked: readonly Wanted[],
  destination: Destination,
  options: ReadOptions,
  earlier?: DecimalMarks,
): Promise<DecimalMarks> {
  const loader = new PartLoader(workspace, destination, options);
  const shareMarks = !options.decimal && (parts.length > 1 || earlier !== undefined);
  if (!earlier?.inDoubt) {
    const reader = new EachReader(workspace, loader, asked, options, false);
    const raisesDoubt = (): boolean => shareMarks && (reader.commas || !!earlier?.commas);
    await reader.load(parts).catch((error: unknown) => {
      if (!isDataFault(error) || !raisesDoubt()) throw error;
    });
    if (!raisesDoubt()) return { commas: reader.commas, inDoubt: false };
    // A file has decimal commas, so `1.234` is ambiguous in the files that are loaded already. Start again.
    if (earlier) throw new EarlierFilesAffected();
    await loader.undo();
  }
  await new EachReader(workspace, loader, asked, options, true).load(parts);
  return { commas: true, inDoubt: true };
}
