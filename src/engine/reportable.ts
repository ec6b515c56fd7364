import { HindcastError } from '../shared/errors.js';
import { HostLost } from './sharing/host-lost.js';
import type { Project } from './workspace.js';

/** Whether an operation may report this failure of one of its parts, and go on with the others. */
export function isReportable({ signal }: Project, error: unknown): error is HindcastError {
  return error instanceof HindcastError && !(error instanceof HostLost) && !signal?.aborted;
}
