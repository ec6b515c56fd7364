import { writeFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { givenColumns } from '../compiler/tables/columns.js';
import type { View } from '../definitions/model.js';
import { type Project, type Workspace, withWorkspace } from '../engine/workspace.js';
import { findHeader } from '../files/input.js';
import { openInput } from '../files/open-input.js';
import { currentView, requireApplied } from '../registry/registry.js';
import { HindcastError } from '../shared/errors.js';
import { isRecord } from '../values/value.js';
import { DefinitionChanged } from './append.js';
import { type BatchLimits, type Line, lineBatches } from './line-batches.js';
import { publishWritten, type WriteTarget, writableView } from './write.js';
import { type StagedBatch, stageBatch, storeBatch } from './write-batch.js';

export interface FollowOptions extends WriteTarget, Partial<BatchLimits> {
  /** JSON Lines. */
  readonly input: Readable;
  /** Aborting ends the stream: the lines that have been read are still written. */
  readonly stop?: AbortSignal;
  /** Called after each batch with a line number. All lines up to that one are on disk. */
  readonly onStored?: (line: number) => void;
}

export interface Followed {
  readonly rows: number;
}

const LABEL = 'the stream';
const NEWLINE = Buffer.from('\n');

/** Python writes NaN and Infinity unquoted, which `JSON.parse` rejects. Only keys matter here, so they become 0. */
function parseLine(text: string): unknown {
  return JSON.parse(text.replace(/([:,[]\s*-?)(?:NaN|Infinity)\b/g, (_, lead) => `${lead}0`));
}

/** Which of a view's columns a line has. Undefined for a line that is not a JSON object. */
function shapeOf({ bytes }: Line, columns: readonly string[]): string | undefined {
  try {
    const row: unknown = parseLine(bytes.toString().trimStart());
    const keys = isRecord(row) ? Object.keys(row) : undefined;
    return keys && JSON.stringify(columns.map((column) => findHeader(keys, column)));
  } catch {
    return undefined;
  }
}

/** Groups consecutive lines that have the same columns, so that how a line is read never depends on its neighbours. */
function runsOfOneShape(view: View, lines: readonly Line[]): { shape?: string; lines: Line[] }[] {
  const columns = givenColumns(view).map(({ field }) => field.column);
  const runs: { shape?: string; lines: Line[] }[] = [];
  for (const line of lines.filter(({ bytes }) => bytes.toString().trim() !== '')) {
    const shape = shapeOf(line, columns);
    const last = runs.at(-1);
    if (last && last.shape === shape) last.lines.push(line);
    else runs.push({ shape, lines: [line] });
  }
  return runs;
}

class Follower {
  readonly #project: Project;
  readonly #options: FollowOptions;
  #view: View;
  rows = 0;
  /** The last line that is on disk. */
  stored = 0;

  constructor(project: Project, view: View, options: FollowOptions) {
    this.#project = project;
    this.#view = view;
    this.#options = options;
  }

  async write(batch: readonly Line[]): Promise<void> {
    const { applied } = await currentView(this.#project, this.#view.name);
    this.#view = writableView(applied.model, this.#options);
    for (const { shape, lines } of runsOfOneShape(this.#view, batch)) {
      if (shape === undefined)
        throw new HindcastError(`line ${lines[0]?.number} is not a JSON object. Send one object a line, in UTF-8.`);
      await this.#writeRun(lines);
    }
  }

  async #writeRun(lines: readonly Line[]): Promise<void> {
    try {
      if (await withWorkspace(this.#project, (workspace) => this.#tryRun(workspace, lines))) return;
    } catch (error) {
      if (!(error instanceof DefinitionChanged)) throw error;
      return this.write(lines);
    }
    // Some line is invalid. Splitting the run in two finds the first such line, and writes all the lines before it.
    await this.#writeRun(lines.slice(0, lines.length >> 1));
    await this.#writeRun(lines.slice(lines.length >> 1));
  }

  /** Returns false, having written nothing, if there are several lines and one of them is invalid. */
  async #tryRun(workspace: Workspace, lines: readonly Line[]): Promise<boolean> {
    const batch = await this.#stage(workspace, lines);
    if (!batch) return false;
    // Batch boundaries depend on timing, so two equal batches are not a re-send. A digest of 0 turns that check off.
    const { firstSequence } = await storeBatch(workspace, { ...batch, digest: 0n }, 'merge');
    this.rows += batch.rows;
    this.stored = lines.at(-1)?.number ?? this.stored;
    if (this.#options.online && this.#view.kind === 'table') {
      await publishWritten(workspace, this.#view.name, firstSequence, 'merge');
    }
    this.#options.onStored?.(this.stored);
    return true;
  }

  async #stage(workspace: Workspace, lines: readonly Line[]): Promise<StagedBatch | undefined> {
    const path = workspace.scratchPath('.jsonl');
    writeFileSync(path, Buffer.concat(lines.flatMap(({ bytes }) => [bytes, NEWLINE])));
    try {
      return await stageBatch(workspace, this.#view, await openInput(workspace, path, this.#options, LABEL));
    } catch (error) {
      if (!(error instanceof HindcastError) || error.kind !== 'input') throw error;
      if (lines.length > 1) return undefined;
      throw new HindcastError(error.message.replace(new RegExp(`^${LABEL}(:\\d+)?`), `line ${lines[0]?.number}`));
    }
  }
}

export async function follow(project: Project, options: FollowOptions): Promise<Followed> {
  const { input, stop, batchRows = 10_000, batchWait = 200 } = options;
  if (!Number.isInteger(batchRows) || batchRows < 1) throw new HindcastError('a batch holds 1 row or more.');
  const follower = new Follower(project, writableView((await requireApplied(project)).model, options), options);
  try {
    for await (const batch of lineBatches(input, { batchRows, batchWait }, stop ?? project.signal)) {
      await follower.write(batch);
    }
  } catch (error) {
    if (!(error instanceof HindcastError)) throw error;
    const kept =
      follower.stored === 0 ? 'No line is known to be written' : `Lines up to ${follower.stored} are written`;
    throw new HindcastError(`${error.message}\n${kept}.`, error.kind);
  }
  return { rows: follower.rows };
}
