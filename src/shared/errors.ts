import { maskSecrets } from './secrets.js';

/** `input`: the caller can fix it. `unavailable`: a store is down or busy. `store`: a store refused or failed. */
export type ErrorKind = 'input' | 'unavailable' | 'store';

/** An error meant for a person: it says what is wrong, where, and what to do, and is shown without a stack trace. */
export class HindcastError extends Error {
  override readonly name: string = 'HindcastError';
  readonly kind: ErrorKind;

  constructor(message: string, kind: ErrorKind = 'input') {
    super(maskSecrets(message));
    this.kind = kind;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function systemCodeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Asserts that a value is neither null nor undefined. Use it only where absence is a bug, not a user's mistake. */
export function present<T>(value: T | undefined | null, what: string): T {
  if (value === undefined || value === null) throw new Error(`missing ${what}`);
  return value;
}

/** Refuses stored data that a later release wrote. */
export function checkFormatVersion(what: string, found: number, supported: number): void {
  if (found <= supported) return;
  throw new HindcastError(
    `${what} has format version ${found}, and this Hindcast reads up to version ${supported}. Upgrade Hindcast.`,
  );
}

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}
