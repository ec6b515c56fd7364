import { existsSync, readFileSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, join } from 'node:path';
import { HindcastError, systemCodeOf } from '../../shared/errors.js';
import { packagePath } from '../../shared/package-path.js';
import { OWN_MARK } from '../process-mark.js';

// ClickHouse's own file lock is what keeps a second process out of an embedded store. The holder's file beside it lets
// that process wait quietly, and say who it is waiting for.

/** The process that has an embedded store open. */
export interface Holder {
  readonly mark: string;
  readonly pid: number;
  readonly host: string;
  readonly command: string;
  readonly since: string;
  /** The address of the feature server that the process runs. */
  readonly serving?: string;
  /** The Unix socket on which the process runs statements for other processes. */
  readonly socket?: { readonly path: string; readonly version: number };
  /** The process is long-lived, so others use its socket at once and do not wait for it to end. */
  readonly resident?: boolean;
}

const holderFile = (folder: string): string => join(folder, 'holder.json');

/** This process's command without its options and arguments, which could hold a secret. */
function ownCommand(): string {
  const [, script = '', ...words] = process.argv;
  if (!existsSync(script)) return 'node';
  if (realpathSync(script) === packagePath('dist/bridge/main.js')) return 'Hindcast for Python';
  if (realpathSync(script) !== packagePath('dist/cli/main.js')) return `node ${basename(script)}`;
  const takesValue = (word = ''): boolean => /^--[^=]+$/.test(word) && word !== '--quiet';
  return `hindcast ${words.find((word, index) => !word.startsWith('-') && !takesValue(words[index - 1]))}`;
}

export function ownHolder(): Holder {
  const since = `${new Date().toISOString().slice(0, 19)}Z`;
  return { mark: OWN_MARK, pid: process.pid, host: hostname(), command: ownCommand(), since };
}

export function readHolder(folder: string): Holder | undefined {
  try {
    const holder: Holder = JSON.parse(readFileSync(holderFile(folder), 'utf8'));
    return typeof holder.mark === 'string' ? holder : undefined;
  } catch {
    return undefined;
  }
}

/** Replaces the file in one step, since a process that read half of it would think that nobody holds the store. */
export function writeHolder(folder: string, holder: Holder): void {
  const partial = `${holderFile(folder)}.partial`;
  writeFileSync(partial, JSON.stringify(holder));
  renameSync(partial, holderFile(folder));
}

/** Writes the holder's file only if there is none, and says whether it did. */
export function claim(folder: string, holder: Holder): boolean {
  try {
    writeFileSync(holderFile(folder), JSON.stringify(holder), { flag: 'wx' });
    return true;
  } catch (error) {
    if (systemCodeOf(error) === 'EEXIST') return false;
    throw error;
  }
}

/** Removes the holder's file if it still bears this mark. */
export function removeHolder(folder: string, mark: string): void {
  if (readHolder(folder)?.mark === mark) rmSync(holderFile(folder), { force: true });
}

export function describeHolder({ command, pid, host, since }: Holder): string {
  return `"${command}" (pid ${pid}${host === hostname() ? '' : ` on ${host}`}, since ${since})`;
}

function heldMessage(folder: string, holder: Holder): string {
  const held = `the embedded store in ${folder} is held by ${describeHolder(holder)}, and only one process can open it.`;
  const share = 'To share a store between processes, set store.url in feature_store.yaml to a ClickHouse server.';
  if (holder.serving === undefined) return `${held} Run the command again when that one has ended. ${share}`;
  return [
    `${held} While it serves, do one of these:`,
    '  - Run this command as the same user, on the same machine and with the same Hindcast. It then works through it.',
    `  - Use its routes at ${holder.serving}: POST /get-online-features, /push or /materialize-incremental.`,
    `  - Stop it (Ctrl-C, or "kill ${holder.pid}"), run this command, and start it again.`,
    `  - ${share}`,
  ].join('\n');
}

/** Another process has the store open, and is not expected to close it soon. */
export class StoreHeld extends HindcastError {
  readonly holder: Holder;

  constructor(folder: string, holder: Holder) {
    super(heldMessage(folder, holder), 'unavailable');
    this.holder = holder;
  }
}
