import type { Project } from '../engine/workspace.js';
import { HindcastError, present } from '../shared/errors.js';
import type { Instant } from '../shared/instant.js';
import { type FoundHead, type LiveSpace, LOST } from '../stores/live-space.js';
import type { Value } from '../values/value.js';
import { parseHead } from './head.js';
import { type Header, parseHeader } from './header.js';
import { type Chunk, chunkName, type LiveEvent } from './key-state.js';
import type { Layout } from './layout.js';
import { KeyReading, type Span, spansAt, type Window, windowsOf } from './read-windows.js';

/** A writer can replace a chunk between the read of a head and that of the chunk. The key is then read again. */
const MOST_ATTEMPTS = 50;
/** A read holds about this many chunks in memory at once. */
const CHUNKS_AT_ONCE = 512;
const WARNING_MS = 60_000;

/** The heads of some keys at one moment. */
export interface Heads {
  readonly header: Header;
  readonly heads: readonly FoundHead[];
}

/** A key's values, or undefined if the store has lost its events. */
export type LiveValues = readonly Value[] | undefined;

interface Pending {
  readonly index: number;
  readonly key: string;
  readonly reading: KeyReading;
}

/** Reads some aggregations of a live log. Keys are given as `keyText`. */
export class LiveReader {
  readonly #project: Project;
  readonly #space: LiveSpace;
  readonly #layout: Layout;
  readonly #windows: readonly Window[];
  #known: { readonly text: string; readonly header: Header } | undefined;
  #spans: { readonly at: Instant; readonly spans: readonly Span[] } | undefined;
  #warnedAt = -Infinity;

  constructor(project: Project, space: LiveSpace, layout: Layout, features: readonly string[]) {
    this.#project = project;
    this.#space = space;
    this.#layout = layout;
    this.#windows = windowsOf(layout, features);
  }

  /** Undefined if the log has no header. It takes one round trip, unless the generation has changed. */
  async heads(keys: readonly string[]): Promise<Heads | undefined> {
    while (true) {
      const generation = this.#known?.header.generation;
      const { header: text, heads } = generation
        ? await this.#space.heads(generation, keys)
        : { header: await this.#space.header(), heads: [] };
      if (text === undefined) return undefined;
      if (text !== this.#known?.text) this.#known = { text, header: parseHeader(this.#layout, text) };
      if (this.#known.header.generation === generation) return { header: this.#known.header, heads };
    }
  }

  /** The values of keys at a time, given their heads. Throws if one cannot be answered exactly. */
  async values(keys: readonly string[], { header, heads }: Heads, at: Instant, attempt = 1): Promise<LiveValues[]> {
    if (this.#spans?.at !== at) this.#spans = { at, spans: spansAt(this.#windows, at) };
    const { spans } = this.#spans;
    const results: LiveValues[] = [];
    const failed: number[] = [];
    let [pending, chunks]: [Pending[], number] = [[], 0];
    for (const [index, key] of keys.entries()) {
      const head = heads[index];
      results.push(undefined);
      if (head === LOST) this.#warnOfLoss();
      else {
        const reading = new KeyReading(this.#layout, key, parseHead(head, header.dropped), spans, at);
        if (reading.needed.length === 0) results[index] = reading.values(() => []);
        else pending.push({ index, key, reading });
        chunks += reading.needed.length;
      }
      if (chunks === 0 || (chunks < CHUNKS_AT_ONCE && index < keys.length - 1)) continue;
      failed.push(...(await this.#finish(header, pending, results)));
      [pending, chunks] = [[], 0];
    }
    for (const index of failed) {
      results[index] = await this.#readAgain(keys[index] ?? '', heads[index], at, attempt + 1);
    }
    return results;
  }

  /** Fills in the results of keys that need chunks. Returns the indexes of those for which a chunk is gone. */
  async #finish({ generation }: Header, pending: readonly Pending[], results: LiveValues[]): Promise<number[]> {
    const needed = pending.flatMap(({ key, reading }) => [...new Set(reading.needed)].map((chunk) => ({ key, chunk })));
    const names = needed.map(({ key, chunk }) => ({ key, name: chunkName(chunk) }));
    const texts = await this.#space.chunks(generation, names);
    const found = new Map<Chunk, LiveEvent[]>();
    for (const [nth, { chunk }] of needed.entries()) if (texts[nth]) found.set(chunk, JSON.parse(texts[nth]));
    return pending.flatMap(({ index, reading }) => {
      if (!reading.needed.every((chunk) => found.has(chunk))) return [index];
      results[index] = reading.values((chunk) => present(found.get(chunk), 'chunk'));
      return [];
    });
  }

  async #readAgain(key: string, earlier: FoundHead, at: Instant, attempt: number): Promise<LiveValues> {
    if (attempt > MOST_ATTEMPTS) {
      const problem = `the events of a key of ${this.#layout.log.name} changed during every attempt to read them.`;
      throw new HindcastError(`${problem} Try again.`, 'unavailable');
    }
    const found = await this.heads([key]);
    if (found && found.heads[0] !== earlier) return (await this.values([key], found, at, attempt))[0];
    this.#warnOfLoss();
    return undefined;
  }

  #warnOfLoss(): void {
    if (performance.now() - this.#warnedAt < WARNING_MS) return;
    this.#warnedAt = performance.now();
    this.#project.reporter.warn(
      `the online store has lost the events of some keys of ${this.#layout.log.name}, so their aggregations are null online. Run "hindcast materialize".`,
    );
  }
}
