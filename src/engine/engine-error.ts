import { HindcastError } from '../shared/errors.js';
import { EngineError } from './engine.js';

const MAX_REASON_LENGTH = 600;

const DISK_FULL = /No space left on device|Disk quota exceeded|\(NOT_ENOUGH_SPACE\)/;

/** Errors that mean the server is reachable but cannot work at the moment, whatever the statement. */
const PASSING = new Set([
  'ALL_CONNECTION_TRIES_FAILED',
  'ALL_REPLICAS_ARE_STALE',
  'KEEPER_EXCEPTION',
  'NO_ZOOKEEPER',
  'SERVER_OVERLOADED',
  'TABLE_IS_READ_ONLY',
  'TOO_FEW_LIVE_REPLICAS',
  'TOO_MANY_SIMULTANEOUS_QUERIES',
  'UNKNOWN_STATUS_OF_INSERT',
]);

export interface ErrorContext {
  readonly memoryLimit?: number;
  /** The server's address. Undefined for the embedded engine. */
  readonly server?: string;
  /** The folder of an embedded engine. */
  readonly folder?: string;
}

export function closedError(): HindcastError {
  return new HindcastError('this store is closed. Open it again.');
}

export function cancelledError(): HindcastError {
  return new HindcastError('cancelled.');
}

export function diskFullError(disk: string): HindcastError {
  return new HindcastError(`${disk} is full. Free some space and run the command again.`, 'store');
}

function fullDisk(text: string, { server, folder }: ErrorContext): string {
  if (server) return `the disk of the ClickHouse server at ${server}`;
  const path = /file '?(\/[^\s:,']+)/.exec(text)?.[1]?.replace(/\/store\/[0-9a-f]{3}\/.*/, '') ?? folder;
  return path ? `the disk that holds ${path}` : 'the disk';
}

function outOfMemory(text: string, { memoryLimit, server }: ErrorContext): string {
  if (memoryLimit !== undefined && !text.includes('(total)')) {
    const limit = `${Math.ceil(memoryLimit / 2 ** 20)} MiB`;
    return `a step needs more memory than the limit of ${limit}. Raise --memory-limit, or take fewer rows or features at once.`;
  }
  return `${server ? 'the server' : 'this machine'} ran out of memory. Set --memory-limit below what is free, so that the work is done in smaller steps.`;
}

/** Turns ClickHouse's error text into an error that a person can read. */
export function engineError(text: string, context: ErrorContext = {}): HindcastError {
  const code = [...text.matchAll(/\(([A-Z][A-Z0-9_]{4,})\)/g)].at(-1)?.[1] ?? 'UNKNOWN';
  if (DISK_FULL.test(text)) return diskFullError(fullDisk(text, context));
  if (code === 'MEMORY_LIMIT_EXCEEDED') return new EngineError(code, outOfMemory(text, context));
  const whole = text
    .replace(/^Query failed: /, '')
    .replace(/Code: \d+\. DB::\w*Exception: /g, '')
    .replace(/,? Stack trace.*/s, '')
    .replace(/[.:]? (In scope|while executing|While executing|While processing) .*/s, '')
    .replace(/ \(version \d.*/s, '')
    .replace(/ \([A-Z][A-Z0-9_]{4,}\)\.?/g, '')
    .trim();
  const reason = whole.length > MAX_REASON_LENGTH ? `${whole.slice(0, MAX_REASON_LENGTH)}...` : whole;
  if (!PASSING.has(code)) return new EngineError(code, reason);
  return new HindcastError(`ClickHouse cannot take the work now: ${reason} Try again shortly.`, 'unavailable');
}
