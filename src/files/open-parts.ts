import type { Workspace } from '../engine/workspace.js';
import { HindcastError, systemCodeOf } from '../shared/errors.js';
import type { ReadOptions } from '../values/read-options.js';
import { withPartitionColumns } from './added-columns.js';
import { openPart } from './open-part.js';
import { EmptyFileError, type Part } from './raw-rows.js';

const FAULTS: Readonly<Record<string, string>> = {
  ENOENT: 'no such file',
  ENOTDIR: 'no such file',
  EACCES: 'no permission to read it',
  ELOOP: 'its links form a loop',
};

/** Turns the system's refusal to open a file into a message that names it. Other errors are returned unchanged. */
export function cannotOpen(label: string, error: unknown): unknown {
  const fault = FAULTS[systemCodeOf(error) ?? ''];
  return fault ? new HindcastError(`${label}: ${fault}.`) : error;
}

/** One of several files that hold a table. */
export interface PartFile {
  readonly path: string;
  readonly label: string;
  /** Its path below the folder that holds the table, where names such as `day=2025-03-01/` add columns. */
  readonly below?: string;
  /** Changes the opened file, by what its table knows and the file does not. */
  readonly adapt?: (part: Part) => Part;
}

/**
 * Opens files, and leaves out those with no rows or no columns. If all are such and `needsColumns`, the last that has
 * columns is kept, so that they can be checked.
 */
export async function openParts(
  workspace: Workspace,
  files: readonly PartFile[],
  options: ReadOptions,
  needsColumns = true,
): Promise<Part[]> {
  const parts: Part[] = [];
  let emptyError: EmptyFileError | undefined;
  for (const { path, label, below, adapt } of files) {
    workspace.signal?.throwIfAborted();
    try {
      const opened = await openPart(workspace, path, label, options);
      const part = adapt?.(opened) ?? opened;
      parts.push(below?.includes('=') ? withPartitionColumns(part, below) : part);
    } catch (error) {
      if (!(error instanceof EmptyFileError)) throw cannotOpen(label, error);
      emptyError ??= error;
    }
  }
  const filled = parts.filter(({ empty }) => !empty);
  if (filled.length > 0 || !needsColumns) return filled;
  if (parts.length === 0 && emptyError) throw emptyError;
  return parts.slice(-1);
}
