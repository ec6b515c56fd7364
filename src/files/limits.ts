import { HindcastError } from '../shared/errors.js';
import { plural } from '../shared/wording.js';

export const MAX_COLUMNS = 10_000;

/** In characters. */
export const MAX_ROW_LENGTH = 16 << 20;

export function checkColumnCount(count: number, place: string): void {
  if (count <= MAX_COLUMNS) return;
  throw new HindcastError(`${place} has more than ${plural(MAX_COLUMNS, 'column')}, which is the limit.`);
}

export function checkRowLength(length: number, place: string): void {
  if (length <= MAX_ROW_LENGTH) return;
  throw new HindcastError(
    `${place} starts a row longer than ${MAX_ROW_LENGTH >> 20} MiB, which is the limit. Is a quote or a bracket left open?`,
  );
}
