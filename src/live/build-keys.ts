import { randomBytes } from 'node:crypto';
import { compareIntegers, type StoredInteger } from '../aggregations/summaries/stored.js';
import type { History } from '../compiler/tables/history.js';
import { streamLines } from '../engine/stream-lines.js';
import type { Workspace } from '../engine/workspace.js';
import type { Sql } from '../sql/sql.js';
import type { ChunkName, LiveSpace, LiveWrite } from '../stores/live-space.js';
import { FOLDED_PIECE, LOOSE_PIECE, pieceLines } from './build-sql.js';
import { eventsOfHead, headText, type LooseText, looseText, parseHead } from './head.js';
import { type Chunk, chunkName, type Folded, type Horizon } from './key-state.js';
import type { Layout } from './layout.js';

const BYTES_PER_WRITE = 4 << 20;
const LINES_PER_BLOCK = 1024;

export const freshTag = (): string => randomBytes(6).toString('base64url');

/** Where the keys of one operation go. */
export interface Target {
  readonly space: LiveSpace;
  readonly layout: Layout;
  readonly generation: string;
  /** The sequence of the last row that the new heads reflect. */
  readonly through: bigint;
  readonly horizon: Horizon;
}

/** The parts of a key's head. */
interface Built {
  readonly key: string;
  folded?: Folded;
  loose?: LooseText;
  readonly chunks: Chunk[];
}

/** Collects heads and chunks, and writes them in batches. */
class KeyWriter {
  readonly #target: Target;
  readonly #replacing: boolean;
  #chunks: LiveWrite['chunks'][number][] = [];
  #heads: LiveWrite['heads'][number][] = [];
  #bytes = 0;

  /** With `replacing`, a key may have a head already, whose chunks are then deleted. */
  constructor(target: Target, replacing: boolean) {
    this.#target = target;
    this.#replacing = replacing;
  }

  chunk(key: string, chunk: Chunk, text: string): void {
    this.#chunks.push({ key, name: chunkName(chunk), text });
    this.#bytes += text.length;
  }

  head({ key, folded, chunks, loose = looseText([]) }: Built): void {
    const text = headText(this.#target.layout, this.#target.through, folded ?? null, chunks, loose);
    this.#heads.push({ key, text });
    this.#bytes += text.length;
  }

  async flush(atLeast = 1): Promise<void> {
    if (this.#bytes < atLeast) return;
    const { space, generation } = this.#target;
    const [chunks, heads] = [this.#chunks, this.#heads];
    [this.#chunks, this.#heads, this.#bytes] = [[], [], 0];
    const keys = this.#replacing ? heads.map(({ key }) => key) : [];
    const earlier = keys.length > 0 ? (await space.heads(generation, keys)).heads : [];
    const unused = keys.flatMap((key, index): ChunkName[] => {
      const head = earlier[index];
      if (typeof head !== 'string') return [];
      return eventsOfHead(parseHead(head)).chunks.map((chunk) => ({ key, name: chunkName(chunk) }));
    });
    await space.write(generation, { chunks, heads, unused });
  }
}

async function* linesOf(workspace: Workspace, select: Sql): AsyncIterable<string[]> {
  for await (const lines of streamLines(workspace, select, { max_block_size: LINES_PER_BLOCK })) {
    workspace.signal?.throwIfAborted();
    yield lines.toString().split('\n').slice(0, -1);
  }
}

/** Has ClickHouse build the keys of a history, and hands each to `finish` once its chunks are with the writer. */
async function eachBuilt(
  workspace: Workspace,
  { layout, horizon }: Target,
  writer: KeyWriter,
  history: History,
  keyFilter: readonly Sql[],
  finish: (built: Built) => void,
): Promise<void> {
  let built: Built | undefined;
  const select = await pieceLines(workspace, layout, history, keyFilter, horizon, freshTag());
  for await (const lines of linesOf(workspace, select)) {
    for (const line of lines) {
      const [key = '', piece, entry = '', events = ''] = line.split('\t');
      if (built?.key !== key) {
        if (built) finish(built);
        built = { key, chunks: [] };
      }
      if (Number(piece) === FOLDED_PIECE) {
        built.folded = JSON.parse(entry);
        continue;
      }
      const chunk: Chunk = JSON.parse(entry);
      if (Number(piece) === LOOSE_PIECE) built.loose = { text: events, size: chunk[2], oldest: chunk[0] };
      else {
        built.chunks.push(chunk);
        writer.chunk(key, chunk, events);
      }
    }
    await writer.flush(BYTES_PER_WRITE);
  }
  if (built) finish(built);
}

/** Fills a new generation. It leaves out the keys that no window can reach, and returns the newest time of those. */
export async function buildAllKeys(
  workspace: Workspace,
  target: Target,
  history: History,
): Promise<StoredInteger | undefined> {
  const writer = new KeyWriter(target, false);
  const keepsAll = target.layout.slots.some(({ lasting }) => lasting);
  let dropped: StoredInteger | undefined;
  await eachBuilt(workspace, target, writer, history, [], (built) => {
    if (keepsAll || built.loose || built.chunks.length > 0 || !built.folded) return writer.head(built);
    const [newest] = built.folded;
    if (dropped === undefined || compareIntegers(newest, dropped) > 0) dropped = newest;
  });
  await writer.flush();
  return dropped;
}

/** Replaces the keys that pass `keyFilter`. Those of `mayBeEmpty` that have no events get an empty head. */
export async function buildSomeKeys(
  workspace: Workspace,
  target: Target,
  history: History,
  keyFilter: readonly Sql[],
  mayBeEmpty: readonly string[] | Sql,
): Promise<void> {
  const empty = new Set<string>();
  for await (const keys of 'text' in mayBeEmpty ? linesOf(workspace, mayBeEmpty) : [mayBeEmpty]) {
    for (const key of keys) empty.add(key);
  }
  const writer = new KeyWriter(target, true);
  await eachBuilt(workspace, target, writer, history, keyFilter, (built) => {
    empty.delete(built.key);
    writer.head(built);
  });
  for (const key of empty) {
    writer.head({ key, chunks: [] });
    await writer.flush(BYTES_PER_WRITE);
  }
  await writer.flush();
}
