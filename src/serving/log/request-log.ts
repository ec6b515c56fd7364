import { randomUUID } from 'node:crypto';
import type { Project } from '../../engine/workspace.js';
import type { Selected } from '../../retrieval/select.js';
import { type Instant, now } from '../../shared/instant.js';
import type { Answered } from '../prepared-selection.js';
import { type LogLayout, layoutOf, logOf } from './layout.js';
import { LogBuffer } from './log-buffer.js';
import { type RowEncoder, rowEncoder } from './row-encoder.js';

/** A caller's own id is used if it is safe to send back in a header. */
const REQUEST_ID_PATTERN = /^[\x21-\x7e]{1,128}$/;

interface Prepared {
  readonly sample: number;
  readonly layout: LogLayout;
  readonly encode: RowEncoder;
}

function prepare({ selected, computed }: Answered): Prepared | undefined {
  const log = logOf(selected.model, selected.service.name);
  if (!log) return undefined;
  const layout = layoutOf(selected, log);
  return { sample: log.sample, layout, encode: rowEncoder(layout, computed.names) };
}

/** Logs the answers to low-latency requests. */
export class RequestLog {
  readonly buffer: LogBuffer;
  readonly #prepared = new WeakMap<Selected, Prepared | undefined>();
  #loggedAt: Instant = 0n;

  constructor(project: Project) {
    this.buffer = new LogBuffer(project);
    project.onClose(() => this.buffer.close());
  }

  /**
   * Buffers a sample of an answer's rows, and returns the request's id. Returns undefined if the service has no log.
   * Call it once the request can no longer fail.
   */
  record(answered: Answered, givenId?: unknown): string | undefined {
    if (!this.#prepared.has(answered.selected)) this.#prepared.set(answered.selected, prepare(answered));
    const prepared = this.#prepared.get(answered.selected);
    if (!prepared) return undefined;
    const { sample, layout, encode } = prepared;
    // The clock counts milliseconds, so the microseconds are free to keep the requests in order.
    const clock = now();
    this.#loggedAt = clock > this.#loggedAt ? clock : this.#loggedAt + 1n;
    const id = typeof givenId === 'string' && REQUEST_ID_PATTERN.test(givenId) ? givenId : randomUUID();
    const request = { id, time: answered.computed.clock.instant, loggedAt: this.#loggedAt, answered };
    for (let row = 0; row < answered.computed.length; row++) {
      if (Math.random() < sample) this.buffer.add(layout, (out) => encode(request, row, out));
    }
    return id;
  }
}
