import { parseByteSize } from '../cli/options.js';
import { HindcastError, messageOf } from '../shared/errors.js';
import { quote } from '../shared/wording.js';

/** Reads a size as `--memory-limit` does. */
export function parseMemoryLimit(size: string): number {
  try {
    return parseByteSize(size);
  } catch (error) {
    throw new HindcastError(`memory_limit: ${quote(size)} is not a size. ${messageOf(error)}`);
  }
}
