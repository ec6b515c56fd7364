import { type Position, savePositions } from '../../registry/stream-positions.js';
import type { DefinitionsCache } from '../../serving/definitions-cache.js';
import { HindcastError, present } from '../../shared/errors.js';
import { plural } from '../../shared/wording.js';
import { isBad, type ReadMessage, readMessages } from './read-messages.js';
import { traceOf } from './start-positions.js';
import { storeEvents } from './store-events.js';
import { RefusedLate, storeTableRows } from './store-table-rows.js';
import type { StreamOptions, StreamState } from './stream-state.js';
import type { Streamed } from './streamed-views.js';
import type { Fetched, TopicReader } from './topic-reader.js';

const MESSAGES_PER_INSERT = 50_000;
/** A log's positions only spare a restart from reading again what is stored, so they need not be saved more often. */
const SAVE_EVERY_MS = 1000;

export interface Reading {
  readonly cache: DefinitionsCache;
  readonly stream: Streamed;
  readonly reader: TopicReader;
  readonly state: StreamState;
  readonly options: StreamOptions;
}

const offsetsOf = (places: Iterable<Pick<Position, 'partition' | 'next'>>): Map<number, bigint> =>
  new Map([...places].map(({ partition, next }) => [partition, next]));

/** Reads some partitions into a view, for as long as neither they nor the view's definition change. */
export class Assignment {
  readonly #reading: Reading;
  readonly #positions: Map<number, Position>;
  readonly #unsaved = new Set<number>();
  #savedAt = performance.now();
  #ahead: Promise<Fetched[]> | undefined;
  #committing: Promise<void> | undefined;
  #committed = '';

  constructor(reading: Reading, starts: ReadonlyMap<number, Position>) {
    this.#reading = reading;
    this.#positions = new Map(starts);
  }

  get positions(): ReadonlyMap<number, Position> {
    return this.#positions;
  }

  /** Fetches once, and stores what has come. */
  async step(stop: AbortSignal): Promise<void> {
    const { cache, stream, reader, state, options } = this.#reading;
    const fetched = await (this.#ahead ?? reader.fetch(offsetsOf(this.#positions.values())));
    // With a backlog, the next fetch runs during the insert. Otherwise it waits, to take in what arrives meanwhile.
    const behind = fetched.some(({ next, end }) => next < end);
    const after = offsetsOf([...this.#positions.values(), ...fetched]);
    this.#ahead = behind ? reader.fetch(after) : undefined;
    this.#ahead?.catch(() => {});
    const measure = (): void => {
      for (const { partition, end } of fetched) {
        state.lag.set(partition, Math.max(0, Number(end - this.#position(partition).next)));
      }
    };
    const messages = fetched.flatMap((one) => one.messages);
    for (let start = 0; start < messages.length; start += MESSAGES_PER_INSERT) {
      if (stop.aborted) return;
      measure();
      const some = messages.slice(start, start + MESSAGES_PER_INSERT);
      await this.#store(await readMessages(cache.project.engine, stream, some, !options.setAside));
    }
    // A partition may end in transaction markers or aborted messages.
    for (const { partition, next } of fetched) {
      if (next > this.#position(partition).next) this.#move({ ...this.#position(partition), next }, false);
    }
    measure();
    if (performance.now() - this.#savedAt >= SAVE_EVERY_MS) await this.save();
  }

  /** Saves the positions, and then starts to commit them to the broker. */
  async save(): Promise<void> {
    const { cache, stream, reader } = this.#reading;
    const unsaved = [...this.#unsaved].map((partition) => this.#position(partition));
    await savePositions(cache.project, stream, unsaved);
    this.#unsaved.clear();
    this.#savedAt = performance.now();
    const offsets = offsetsOf(this.#positions.values());
    if (this.#committed === `${[...offsets]}`) return;
    this.#committed = `${[...offsets]}`;
    this.#committing = reader.commit(offsets);
  }

  /** Saves the positions, and waits for the broker to take them. */
  async finish(): Promise<void> {
    await this.save();
    await this.#committing;
  }

  async #store(read: readonly ReadMessage[]): Promise<void> {
    try {
      await this.#tryToStore(read);
    } catch (error) {
      if (!(error instanceof RefusedLate)) throw error;
      await this.#store(read.map((one) => (one.message === error.bad.message ? error.bad : one)));
    }
  }

  async #tryToStore(read: readonly ReadMessage[]): Promise<void> {
    const { cache, stream, state, options } = this.#reading;
    const { view, topic } = stream;
    const bad = read.filter(isBad);
    const stopper = options.setAside ? undefined : bad[0];
    const taken = stopper ? read.slice(0, read.indexOf(stopper)) : read;
    const lasts = new Map(taken.map(({ message }) => [message.partition, message]));
    // Idle partitions go along, so that their floors rise too and none has to search a long history later.
    const positions = new Map(this.#positions);
    for (const [partition, last] of lasts) {
      positions.set(partition, { ...this.#position(partition), next: last.offset + 1n, last: traceOf(last) });
    }
    // This runs even with nothing to store, to make sure that no message is blamed under an old definition.
    const delivery = { stream, messages: taken, positions };
    const stored = await (view.kind === 'events'
      ? storeEvents(cache.project, delivery)
      : storeTableRows(cache, delivery));
    for (const position of stored.positions) this.#move(position, stored.saved);
    state.rows += stored.rows;
    const [first] = bad;
    if (!first) return;
    const { partition, offset } = first.message;
    const fault = `topic ${topic}, partition ${partition}, offset ${offset}: ${first.problem}`;
    if (stopper) {
      await this.finish();
      throw new HindcastError(
        `${view.name}: ${fault}\nThe messages before it are stored. Change the definition to fit it, or pass --set-aside to keep such messages apart and go on.`,
      );
    }
    // Under a later definition they might be stored too, if they were read again.
    await this.save();
    state.setAside += bad.length;
    cache.project.reporter.warn(`${view.name}: set ${plural(bad.length, 'message')} aside, starting with ${fault}`);
  }

  #position(partition: number): Position {
    return present(this.#positions.get(partition), 'position');
  }

  #move(position: Position, saved: boolean): void {
    this.#positions.set(position.partition, position);
    if (saved) this.#unsaved.delete(position.partition);
    else this.#unsaved.add(position.partition);
  }
}
