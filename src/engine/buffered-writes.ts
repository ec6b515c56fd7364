import { setTimeout } from 'node:timers/promises';
import type { Engine } from './engine.js';

// Some writes, such as the log of served rows, wait in memory so that they go in batches. A reader that must see them
// has them flushed where it can reach their process, and otherwise waits until they are due.

/** A buffered write is sent within this time. */
export const FLUSH_MS = 500;
/** A flush that is stuck is not waited for beyond this time. */
const MAX_WAIT_MS = 10_000;

/** `asker` is the connection of the guest that is waiting, if it is not this process. */
type Flush = (asker?: object) => Promise<void>;

const flushes = new Set<Flush>();

/** Adds a flush to those that a reader waits for. Returns a function that removes it. */
export function onFlush(flush: Flush): () => void {
  flushes.add(flush);
  return () => void flushes.delete(flush);
}

/** Waits for a flush, but not for long. */
export async function waitForFlush(flush: Promise<unknown>): Promise<void> {
  await Promise.race([flush, setTimeout(MAX_WAIT_MS, undefined, { ref: false })]);
}

export function flushThisProcess(asker?: object): Promise<void> {
  return waitForFlush(Promise.all([...flushes].map((flush) => flush(asker))));
}

/** Waits for processes that cannot be asked to flush. The time includes as much again for their inserts. */
export function waitForOtherProcesses(): Promise<void> {
  return setTimeout(2 * FLUSH_MS);
}

/** Returns once the writes that any process has buffered by now are stored, unless its store is failing. */
export async function awaitBufferedWrites(engine: Engine): Promise<void> {
  await Promise.all([flushThisProcess(), engine.kind === 'server' ? waitForOtherProcesses() : engine.flushHost?.()]);
}
