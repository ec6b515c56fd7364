import { setTimeout } from 'node:timers/promises';
import { createStreamPositions, readPositions } from '../../registry/stream-positions.js';
import type { DefinitionsCache } from '../../serving/definitions-cache.js';
import { HindcastError } from '../../shared/errors.js';
import { DefinitionChanged, withHistory } from '../append.js';
import { Assignment } from './assignment.js';
import { openKafkaReader } from './kafka/kafka-reader.js';
import { startPositions } from './start-positions.js';
import type { StreamOptions, StreamState } from './stream-state.js';
import { currentStream, isOutdated, type Streamed } from './streamed-views.js';
import { type Bounds, NoSuchTopic, type TopicReader } from './topic-reader.js';

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 5000;
/** A run that is meant to end gives up on a broker or a store after this long. Any other run waits for good. */
const GIVE_UP_MS = 30_000;
const WARN_EVERY_MS = 30_000;

/** Reads one stream into its view, through rebalances, applies and outages. */
export class StreamConsumer {
  readonly state: StreamState;
  readonly #cache: DefinitionsCache;
  readonly #options: StreamOptions;
  #stream: Streamed;
  /** The topic's bounds when it was first seen. */
  #goal: ReadonlyMap<number, Bounds> | undefined;
  #outage: { readonly since: number; warnedAt: number; pause: number } | undefined;

  constructor(cache: DefinitionsCache, stream: Streamed, options: StreamOptions) {
    this.#cache = cache;
    this.#stream = stream;
    this.#options = options;
    this.state = { table: stream.view.name, topic: stream.topic, rows: 0, setAside: 0, reading: false, lag: new Map() };
  }

  /** Runs until `stop` aborts, an apply removes the stream, or with `untilIdle` it has caught up. */
  async run(stop: AbortSignal): Promise<void> {
    while (!stop.aborted) {
      try {
        return await this.#session(stop);
      } catch (error) {
        if (!(error instanceof HindcastError) || error.kind !== 'unavailable') throw error;
        await this.#waitOut(error, stop);
      }
    }
  }

  async #waitOut(error: HindcastError, stop: AbortSignal): Promise<void> {
    const now = performance.now();
    this.#outage ??= { since: now, warnedAt: -Infinity, pause: FIRST_PAUSE_MS };
    const outage = this.#outage;
    const message = `${this.state.table}: ${error.message}`;
    if (error instanceof NoSuchTopic && !this.#goal) throw new HindcastError(message);
    if (this.#options.untilIdle && now - outage.since > GIVE_UP_MS) throw new HindcastError(message, 'unavailable');
    if (now - outage.warnedAt >= WARN_EVERY_MS && !stop.aborted) {
      this.#cache.project.reporter.warn(`${message} Trying again.`);
      outage.warnedAt = now;
    }
    await setTimeout(outage.pause, undefined, { signal: stop }).catch(() => {});
    outage.pause = Math.min(2 * outage.pause, LONGEST_PAUSE_MS);
  }

  async #session(stop: AbortSignal): Promise<void> {
    const { project } = this.#cache;
    // The group is named after the history, so that two stores which read one topic each get all its partitions.
    const reader = await openKafkaReader(project, this.#stream, `${project.site.project}.${this.#stream.history}`);
    try {
      this.#goal ??= await reader.bounds();
      while (!stop.aborted && (await this.#refresh())) {
        try {
          if (await this.#readAssigned(reader, stop)) return;
        } catch (error) {
          // An apply or a teardown can make a statement fail in many ways.
          if (!(error instanceof DefinitionChanged || (await isOutdated(project, this.#stream)))) throw error;
        }
      }
    } finally {
      this.state.reading = false;
      await reader.close();
    }
  }

  /** Takes up the current definition. False if the stream is gone. */
  async #refresh(): Promise<boolean> {
    const current = await currentStream(this.#cache.project, this.#stream);
    this.#stream = current ?? this.#stream;
    this.state.table = this.#stream.view.name;
    return current !== undefined;
  }

  /** Reads this member's partitions until the group rebalances. True if the run is over. */
  async #readAssigned(reader: TopicReader, stop: AbortSignal): Promise<boolean> {
    const [cache, stream, options, state] = [this.#cache, this.#stream, this.#options, this.state];
    const { project } = cache;
    const partitions = reader.assigned();
    await createStreamPositions(project);
    // A consumer may have been killed with events in the history that were not live yet. This brings them online.
    await withHistory(project, stream.view, false, async () => {});
    const starts = await startPositions(project, stream, reader, partitions, options.resumeAtOldest);
    const assignment = new Assignment({ cache, stream, reader, state, options }, starts);
    state.lag.clear();
    let over = false;
    while (!over && reader.assigned() === partitions) {
      await assignment.step(stop);
      if (this.#outage) project.reporter.info(`${state.table}: reading ${stream.topic} again`);
      this.#outage = undefined;
      state.reading = true;
      over = stop.aborted || (options.untilIdle === true && (await this.#hasCaughtUp(assignment)));
    }
    await assignment.finish();
    return over;
  }

  /** Whether the whole group has, since a member that has just died may still hold partitions. */
  async #hasCaughtUp(assignment: Assignment): Promise<boolean> {
    const goals = [...(this.#goal ?? [])].filter(([, { oldest, end }]) => oldest < end);
    const { positions } = assignment;
    if (goals.some(([partition, { end }]) => (positions.get(partition)?.next ?? end) < end)) return false;
    await assignment.save();
    const saved = await readPositions(this.#cache.project, this.#stream);
    return goals.every(([partition, { end }]) => (saved.get(partition)?.next ?? 0n) >= end);
  }
}
