import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { livenessOf, MARK, OWN_MARK } from '../process-mark.js';

const SCRATCH_NAME = new RegExp(`^hindcast-(${MARK})-`);

/** A new private folder among the system's temporary files. */
export function makeScratchFolder(): string {
  return mkdtempSync(join(tmpdir(), `hindcast-${OWN_MARK}-`));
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
