import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, statfsSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import type { Session } from 'chdb';
import { HindcastError, messageOf, systemCodeOf } from '../../shared/errors.js';
import type { Reporter } from '../../shared/reporter.js';
import { diskFullError } from '../engine-error.js';
import { livenessOf, OWN_MARK } from '../process-mark.js';
import { makeScratchFolder, removeFolder } from '../staging/scratch-folder.js';
import { reclaimSpace, removeEmptyFolders } from './reclaim-space.js';
import * as holders from './store-holder.js';

// ClickHouse can open one folder in a process, and a folder can be open in one process. Every embedded engine of this
// process shares that folder through a `FolderHold`.

const DEFAULT_WAIT_MS = 30_000;
const POLL_MS = 50;
/** The pause between attempts to start ClickHouse. It is long because a failed attempt is slow and prints a line. */
const RETRY_MS = 3_000;
/** A holder's file that stays unreadable for this many polls was left by a crash. */
const UNREADABLE_POLLS = 10;
const NOTICE_MS = 1_000;
const FULL_BELOW_BYTES = 1 << 20;

/** The folder inside a store where a `SnapshotEngine` runs. A killed process leaves it behind. */
export const SNAPSHOT_FOLDER = 'snapshot';

export interface WaitOptions {
  readonly reporter: Reporter;
  readonly signal?: AbortSignal;
  /** How long to wait for another process to close the store. */
  readonly waitMs?: number;
  /** Does not wait for a process that shares the store, even one that may soon end. */
  readonly joinsAnyHost?: boolean;
}

export interface FolderHold {
  readonly path: string;
  /**
   * True if nothing else in this process had the folder open. Any staging table in it was then left by a dead process.
   */
  readonly first: boolean;
  connect(): Session;
  release(): Promise<void>;
}

interface OpenFolder {
  readonly path: string;
  /** Keeps ClickHouse running while engines come and go. */
  readonly anchor: Session;
  /** Undefined for a scratch folder. */
  readonly holder?: holders.Holder;
  users: number;
}

let open: OpenFolder | undefined;
let lastStep: Promise<unknown> = Promise.resolve();

function serialized<T>(step: () => Promise<T>): Promise<T> {
  const result = lastStep.then(step);
  lastStep = result.catch(() => {});
  return result;
}

/** Loaded on demand, since commands that need no database must not pay for it. */
function chdb(): typeof import('chdb') {
  try {
    return createRequire(import.meta.url)('chdb');
  } catch (error) {
    throw new HindcastError(
      `cannot load embedded ClickHouse, which needs Linux or macOS: ${messageOf(error)}`,
      'store',
    );
  }
}

/** Returns undefined if ClickHouse fails to start. It prints the reason itself, and does not return it. */
function tryToStart(path: string): Session | undefined {
  const { Session } = chdb();
  try {
    return new Session(path);
  } catch {
    return undefined;
  }
}

/** Whether ClickHouse's own lock file names another process that is still running. */
function lockedByAnother(path: string): boolean {
  try {
    const pid = Number(/^PID: (\d+)/.exec(readFileSync(join(path, 'status'), 'utf8'))?.[1]);
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return systemCodeOf(error) === 'EPERM';
  }
}

function cannotStart(path: string): HindcastError {
  const { bavail, bsize } = statfsSync(path);
  if (bavail * bsize < FULL_BELOW_BYTES) return diskFullError(`the disk that holds ${path}`);
  return new HindcastError(
    `cannot open the embedded store in ${path}. Check that no other program has it open and that you may write there.`,
    'unavailable',
  );
}

async function waitAndStart(path: string, options: WaitOptions): Promise<OpenFolder> {
  const { reporter, signal, waitMs = DEFAULT_WAIT_MS } = options;
  const began = Date.now();
  let noticed = false;
  let unreadable = 0;
  while (true) {
    const holder = holders.ownHolder();
    const claimed = holders.claim(path, holder);
    const other = claimed ? undefined : holders.readHolder(path);
    // Another process may be just writing or removing its file. Starting ClickHouse now would print an error.
    unreadable = claimed || other ? 0 : unreadable + 1;
    if (unreadable > 0 && unreadable < UNREADABLE_POLLS) {
      await setTimeout(POLL_MS, undefined, { signal });
      continue;
    }
    const liveness = other && other.mark !== OWN_MARK ? livenessOf(other.mark) : 'unknown';
    if (other && liveness === 'dead') {
      holders.removeHolder(path, other.mark);
      continue;
    }
    const anchor = liveness === 'alive' ? undefined : tryToStart(path);
    if (anchor) {
      if (claimed) removeFolder(join(path, SNAPSHOT_FOLDER));
      if (holders.readHolder(path)?.mark !== OWN_MARK) holders.writeHolder(path, holder);
      return { path, anchor, holder, users: 0 };
    }
    holders.removeHolder(path, OWN_MARK);
    const waited = Date.now() - began;
    const shared = other?.socket !== undefined && (other.resident || options.joinsAnyHost);
    if (other && (shared || other.serving !== undefined || waited >= waitMs)) {
      throw new holders.StoreHeld(path, other);
    }
    if (!other && (waited >= waitMs || (waited >= RETRY_MS && !lockedByAnother(path)))) throw cannotStart(path);
    if (other && !noticed && waited >= NOTICE_MS) {
      reporter.info(`waiting for ${holders.describeHolder(other)}, which holds the embedded store`);
      noticed = true;
    }
    await setTimeout(liveness === 'alive' ? POLL_MS : RETRY_MS, undefined, { signal });
  }
}

function hold(folder: OpenFolder): FolderHold {
  open = folder;
  const release = async (): Promise<void> => {
    if (--folder.users > 0) return;
    await chdb().drainPending();
    if (folder.holder) await reclaimSpace(folder.anchor, folder.path, Date.parse(folder.holder.since));
    folder.anchor.close();
    open = undefined;
    if (folder.holder) removeEmptyFolders(folder.path);
    if (folder.holder) holders.removeHolder(folder.path, OWN_MARK);
    else removeFolder(folder.path);
  };
  return {
    path: folder.path,
    first: folder.users++ === 0,
    connect: () => new (chdb().Session)(folder.path),
    release: () => serialized(release),
  };
}

function prepare(path: string): string {
  mkdirSync(path, { recursive: true });
  if (readdirSync(path).length === 0) writeFileSync(join(path, '.gitignore'), '*\n');
  return realpathSync(path);
}

/** Opens the folder of an embedded store, waiting a while if another process has it. */
export function holdStoreFolder(given: string, options: WaitOptions): Promise<FolderHold> {
  return serialized(async () => {
    try {
      const path = prepare(given);
      if (!open || open.path === path) return hold(open ?? (await waitAndStart(path, options)));
    } catch (error) {
      throw systemCodeOf(error) === 'ENOSPC' ? diskFullError(`the disk that holds ${given}`) : error;
    }
    const rival = open.holder ? `the one in ${open.path}` : 'a scratch one, for the files of a store on a server';
    throw new HindcastError(
      `cannot open the embedded store in ${given}: a process can run one embedded ClickHouse, and this one is running ${rival}. Close that store first, or give both repos the same store.path.`,
    );
  });
}

/**
 * Opens a folder for work that only reads or writes files: the one that this process already has open, or else a
 * scratch one, which is removed after use.
 */
export function holdAnyFolder(makeFolder: () => string = makeScratchFolder): Promise<FolderHold> {
  return serialized(async () => {
    if (open) return hold(open);
    const path = makeFolder();
    const anchor = tryToStart(path);
    if (anchor) return hold({ path, anchor, users: 0 });
    const error = cannotStart(path);
    removeFolder(path);
    throw error;
  });
}

/** Holds the embedded store that this process has open. Undefined if it has none. */
export function holdOpenStore(): Promise<FolderHold | undefined> {
  return serialized(async () => open?.holder && hold(open));
}

/** Records how other processes can use this one's embedded store. An empty object says that they must wait. */
export function announceSharing(sharing: Pick<holders.Holder, 'serving' | 'socket' | 'resident'>): void {
  // The folder may have been deleted while it was open.
  if (open?.holder && existsSync(open.path)) holders.writeHolder(open.path, { ...open.holder, ...sharing });
}
