import { addAbortSignal, type Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { HindcastError } from '../shared/errors.js';

/** One line of a stream, without its line break. */
export interface Line {
  /** The first line is number 1. */
  readonly number: number;
  readonly bytes: Buffer;
}

export interface BatchLimits {
  readonly batchRows: number;
  /** How long the first line of a batch waits for others, in milliseconds. */
  readonly batchWait: number;
}

const MAX_BATCH_BYTES = 8 << 20;
const MAX_LINE_BYTES = 64 << 20;
const LINE_FEED = 0x0a;

/** Yields the complete lines of each chunk. After `stop`, an unfinished last line is dropped. */
async function* linesOf(input: Readable, stop: AbortSignal): AsyncGenerator<Line[]> {
  let unfinished: Buffer[] = [];
  let number = 0;
  try {
    for await (const chunk of addAbortSignal(stop, input)) {
      let rest: Buffer = Buffer.from(chunk);
      const lines: Line[] = [];
      for (let end = rest.indexOf(LINE_FEED); end >= 0; end = rest.indexOf(LINE_FEED)) {
        lines.push({ number: ++number, bytes: Buffer.concat([...unfinished, rest.subarray(0, end)]) });
        unfinished = [];
        rest = rest.subarray(end + 1);
      }
      if (rest.length > 0) unfinished.push(rest);
      yield lines;
      if (unfinished.reduce((sum, { length }) => sum + length, 0) > MAX_LINE_BYTES) {
        throw new HindcastError(`line ${number + 1} is longer than 64 MiB. Send JSON Lines: one object a line.`);
      }
    }
  } catch (error) {
    if (stop.aborted) return;
    throw error;
  }
  if (unfinished.length > 0) yield [{ number: ++number, bytes: Buffer.concat(unfinished) }];
}

/** Groups a stream's lines into batches. It stops reading while a batch is in use, which slows a fast producer. */
export async function* lineBatches(input: Readable, limits: BatchLimits, stop?: AbortSignal): AsyncGenerator<Line[]> {
  const done = new AbortController();
  const source = linesOf(input, stop ? AbortSignal.any([stop, done.signal]) : done.signal);
  const read = (): Promise<IteratorResult<Line[]>> => {
    const result = source.next();
    // The read can fail while a batch is in use, before anything awaits it. That must not be an unhandled rejection.
    result.catch(() => {});
    return result;
  };
  const lines: Line[] = [];
  let bytes = 0;
  let due: Promise<'due'> | undefined;
  const take = (): Line[] => {
    const batch = lines.splice(0, limits.batchRows);
    for (const line of batch) bytes -= line.bytes.length;
    if (lines.length === 0) due = undefined;
    return batch;
  };
  try {
    for (let next = read(); ; ) {
      const event = await (due ? Promise.race([due, next]) : next);
      if (event === 'due') {
        yield take();
        continue;
      }
      if (event.done) break;
      for (const line of event.value) {
        lines.push(line);
        bytes += line.bytes.length;
      }
      while (lines.length >= limits.batchRows || bytes >= MAX_BATCH_BYTES) yield take();
      if (lines.length > 0) due ??= setTimeout(limits.batchWait, 'due', { ref: false });
      next = read();
    }
    while (lines.length > 0) yield take();
  } finally {
    done.abort();
  }
}
