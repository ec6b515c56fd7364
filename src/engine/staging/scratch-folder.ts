import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { livenessOf, MARK, OWN_MARK } from '../process-mark.js';

const SCRATCH_NAME = new RegExp(`^hindcast-(${MARK})-`);

const OWN_PREFIX = `hindcast-${OWN_MARK}-`;
/** The path of a Unix socket can have about 100 bytes. */
const MAX_SOCKET_PATH_BYTES = 100;

/** A new private folder among the system's temporary files. */
export function makeScratchFolder(): string {
  return mkdtempSync(join(tmpdir(), OWN_PREFIX));
}

/** Whether a path is in one of this process's scratch folders. */
export function isScratchPath(path: string): boolean {
  return path.startsWith(join(tmpdir(), OWN_PREFIX));
}

/** A path for a Unix socket, in a new folder that only this user can enter. */
export function makeSocketPath(): { readonly folder: string; readonly path: string } {
  const fits = Buffer.byteLength(join(tmpdir(), `${OWN_PREFIX}XXXXXX/s`)) <= MAX_SOCKET_PATH_BYTES;
  const folder = fits ? makeScratchFolder() : mkdtempSync(join('/tmp', OWN_PREFIX));
  return { folder, path: join(folder, 's') };
}

export function removeFolder(path: string): void {
  rmSync(path, { recursive: true, force: true });
}

/** Removes the scratch folders of processes that were killed. */
export function sweepScratchFolders(): void {
  for (const name of orNothing(() => readdirSync(tmpdir())) ?? []) {
    const mark = SCRATCH_NAME.exec(name)?.[1];
    if (mark && livenessOf(mark) === 'dead') orNothing(() => removeFolder(join(tmpdir(), name)));
  }
}

/** Never throws, because the folder may be another user's, and a failed cleanup must not fail a command. */
function orNothing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
