import { addAbortSignal, type Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { HindcastError } from '../shared/errors.js';

/** One line of a stream, without its line break. */
export interface Line {
  /** From 1. */
  readonly number: number;
  readonly bytes: Buffer;
}

export interface BatchLimits {
  readonly batchRows: number;
  /** How long the first line of a batch waits for others, in milliseconds. */
  readonly batchWait: number;
}

const MOST_BYTES = 8 << 20;
const LONGEST_LINE = 64 << 20;
const LINE_FEED = 0x0a;

/** The whole lines of each chunk. After `stop`, a line that has only begun is dropped. */
async function* linesOf(input: Readable, stop: AbortSignal): AsyncGenerator<Line[]> {
  let begun: Buffer[] = [];
  let number = 0;
  try {
    for await (const chunk of addAbortSignal(stop, input)) {
      let rest: Buffer = Buffer.from(chunk);
      const lines: Line[] = [];
      for (let end = rest.indexOf(LINE_FEED); end >= 0; end = rest.indexOf(LINE_FEED)) {
        lines.push({ number: ++number, bytes: Buffer.concat([...begun, rest.subarray(0, end)]) });
        begun = [];
        rest = rest.subarray(end + 1);
      }
      if (rest.length > 0) begun.push(rest);
      yield lines;
      if (begun.reduce((sum, { length }) => sum + length, 0) > LONGEST_LINE) {
        throw new HindcastError(`line ${number + 1} is longer than 64 MiB. Send JSON Lines: one object a line.`);
      }
    }
  } catch (error) {
    if (stop.aborted) return;
    throw error;
  }
  if (begun.length > 0) yield [{ number: ++number, bytes: Buffer.concat(begun) }];
}

/** Groups a stream's lines. It reads no further while a batch is being used, so a fast producer is held back. */
export async function* lineBatches(input: Readable, limits: BatchLimits, stop?: AbortSignal): AsyncGenerator<Line[]> {
  const done = new AbortController();
  const source = linesOf(input, stop ? AbortSignal.any([stop, done.signal]) : done.signal);
  const read = (): Promise<IteratorResult<Line[]>> => {
    const result = source.next();
    // It may fail while a batch is being used, and is awaited only after that.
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
      while (lines.length >= limits.batchRows || bytes >= MOST_BYTES) yield take();
      if (lines.length > 0) due ??= setTimeout(limits.batchWait, 'due', { ref: false });
      next = read();
    }
    while (lines.length > 0) yield take();
  } finally {
    done.abort();
  }
}
