import { type ErrorKind, HindcastError } from '../shared/errors.js';

/** An error that carries its HTTP status. */
export class HttpError extends Error {
  readonly statusCode: number;

  constructor(statusCode: number, message: string) {
    super(message);
    this.statusCode = statusCode;
  }
}

const STATUSES: Record<ErrorKind, number> = { input: 400, unavailable: 503, store: 500 };

/** The status of an error whose message is meant for the caller. Undefined for a bug. */
export function statusOf(error: unknown): number | undefined {
  if (error instanceof HindcastError) return STATUSES[error.kind];
  const status = error instanceof Error && 'statusCode' in error ? Number(error.statusCode) : 500;
  return status < 500 ? status : undefined;
}
