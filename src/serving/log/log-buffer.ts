import { FLUSH_MS, onFlush, waitForFlush } from '../../engine/buffered-writes.js';
import { ByteWriter } from '../../engine/byte-writer.js';
import { isEngineError, type Settings } from '../../engine/engine.js';
import { ownTable } from '../../engine/own-tables.js';
import type { Project } from '../../engine/workspace.js';
import { HindcastError, messageOf } from '../../shared/errors.js';
import { plural } from '../../shared/wording.js';
import type { LogLayout } from './layout.js';
import { createLogTable } from './log-tables.js';

/** Rows that would take the buffer past this size are dropped. */
const MAX_BUFFERED_BYTES = 64 << 20;
/** A batch of this size is sent without waiting for more rows. */
const BATCH_BYTES = 2 << 20;
/** A batch that ClickHouse refuses this often is dropped. One that cannot reach ClickHouse is kept. */
const MAX_REFUSALS = 3;
const WARNING_INTERVAL_MS = 60_000;
/** An embedded engine shares its cores with the server, so an insert does no work that it can leave out. */
const INSERT_SETTINGS: Settings = { max_threads: 1, optimize_on_insert: 0, materialize_statistics_on_insert: 0 };

interface Batch {
  readonly layout: LogLayout;
  readonly out: ByteWriter;
  rows: number;
  refusals: number;
}

/** The number of a service's sampled rows in each state. */
export interface LogCounts {
  written: number;
  buffered: number;
  dropped: number;
}

/** Holds served rows in memory, and inserts them in the background. No method throws. */
export class LogBuffer {
  readonly counts = new Map<string, LogCounts>();
  readonly #project: Project;
  readonly #maxBytes: number;
  /** Every batch that is not stored yet, oldest first. */
  readonly #batches = new Set<Batch>();
  /** The batch of each table that still takes rows. */
  readonly #open = new Map<string, Batch>();
  readonly #stopListening = onFlush(() => this.flush());
  #bytes = 0;
  #timer: NodeJS.Timeout | undefined;
  #last: Promise<void> = Promise.resolve();
  #next: Promise<void> | undefined;
  /** Why the last insert failed, if it did. */
  #failure: string | undefined;
  #warnedAt = -Infinity;
  #closed = false;

  constructor(project: Project, maxBytes = MAX_BUFFERED_BYTES) {
    this.#project = project;
    this.#maxBytes = maxBytes;
  }

  /** Adds the row that `write` encodes, or drops it if there is no room. */
  add(layout: LogLayout, write: (out: ByteWriter) => void): void {
    const batch = this.#open.get(layout.table) ?? { layout, out: new ByteWriter(), rows: 0, refusals: 0 };
    const { out } = batch;
    const start = out.length;
    const problem = this.#tryToWrite(out, write);
    if (problem !== undefined) {
      out.length = start;
      this.#drop(layout, 1, problem);
      return;
    }
    this.#bytes += out.length - start;
    this.#countsOf(layout).buffered++;
    if (batch.rows++ === 0) {
      this.#batches.add(batch);
      this.#open.set(layout.table, batch);
    }
    if (out.length >= BATCH_BYTES) {
      this.#open.delete(layout.table);
      if (this.#failure === undefined) setImmediate(() => void this.flush());
    }
    this.#schedule();
  }

  /** Tries once to store every row that was added before this call. */
  flush(): Promise<void> {
    this.#next ??= this.#last.then(() => {
      this.#next = undefined;
      return this.#sendAll();
    });
    this.#last = this.#next;
    return this.#next;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#stopListening();
    clearTimeout(this.#timer);
    await waitForFlush(this.flush());
    const lost = [...this.#batches].reduce((sum, { rows }) => sum + rows, 0);
    if (lost === 0) return;
    const reason = this.#failure ?? 'ClickHouse did not answer in time';
    this.#project.reporter.warn(`${plural(lost, 'served row')} could not be logged before the stop: ${reason}`);
  }

  /** Returns the reason if the row cannot be kept. */
  #tryToWrite(out: ByteWriter, write: (out: ByteWriter) => void): string | undefined {
    if (this.#closed) return 'the store is closed.';
    const start = out.length;
    try {
      write(out);
    } catch (error) {
      return messageOf(error);
    }
    if (this.#bytes + out.length - start <= this.#maxBytes) return undefined;
    return `the buffer is full. ${this.#failure ?? 'Lower its "sample".'}`;
  }

  #schedule(): void {
    if (this.#timer || this.#closed) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      void this.flush();
    }, FLUSH_MS);
    // A script that never closes its store stays alive for its rows, but not for as long as ClickHouse is down.
    if (this.#failure !== undefined) this.#timer.unref();
  }

  async #sendAll(): Promise<void> {
    for (const batch of [...this.#batches]) {
      if (this.#open.get(batch.layout.table) === batch) this.#open.delete(batch.layout.table);
      try {
        await this.#insert(batch);
        this.#failure = undefined;
        this.#release(batch).written += batch.rows;
      } catch (error) {
        this.#failure = messageOf(error);
        if (error instanceof HindcastError && error.kind === 'unavailable') break;
        if (++batch.refusals < MAX_REFUSALS) continue;
        this.#release(batch);
        this.#drop(batch.layout, batch.rows, this.#failure);
      }
    }
    if (this.#batches.size > 0) this.#schedule();
  }

  async #insert({ layout, out }: Batch): Promise<void> {
    const { engine, site } = this.#project;
    const insert = (): Promise<void> =>
      engine.insertRowBinary(ownTable(site, layout.table), out.bytes, INSERT_SETTINGS);
    await insert().catch(async (error: unknown) => {
      if (!isEngineError(error, 'UNKNOWN_TABLE')) throw error;
      await createLogTable(this.#project, layout);
      await insert();
    });
  }

  #release(batch: Batch): LogCounts {
    this.#batches.delete(batch);
    this.#bytes -= batch.out.length;
    const counts = this.#countsOf(batch.layout);
    counts.buffered -= batch.rows;
    return counts;
  }

  #drop(layout: LogLayout, rows: number, reason: string): void {
    this.#countsOf(layout).dropped += rows;
    if (performance.now() - this.#warnedAt < WARNING_INTERVAL_MS) return;
    this.#warnedAt = performance.now();
    this.#project.reporter.warn(`rows that ${layout.service} served are being left out of its log: ${reason}`);
  }

  #countsOf({ service }: LogLayout): LogCounts {
    const known = this.counts.get(service);
    if (known) return known;
    const counts = { written: 0, buffered: 0, dropped: 0 };
    this.counts.set(service, counts);
    return counts;
  }
}
