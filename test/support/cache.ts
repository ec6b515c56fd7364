import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { lock } from 'proper-lockfile';

// Things that are slow to make are kept between test runs, in the system's temporary folder. It is safe to delete.
const CACHE = join(tmpdir(), `hindcast-cache-${userInfo().uid}`);

export function digestOf(parts: readonly (string | Buffer)[]) {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest('hex').slice(0, 16);
}

/**
 * Runs `work` with the path of a cache entry, while no other process works on that entry. `work` must not block the
 * event loop for long, because a lock that is not renewed for 30 seconds is taken to belong to a dead process.
 */
export async function withCacheEntry<T>(name: string, key: readonly string[], work: (path: string) => Promise<T>) {
  mkdirSync(CACHE, { recursive: true, mode: 0o700 });
  const path = join(CACHE, `${name}-${digestOf(key)}`);
  const retries = { retries: 3600, factor: 1, minTimeout: 250 };
  const unlock = await lock(path, { realpath: false, stale: 30_000, retries });
  try {
    return await work(path);
  } finally {
    await unlock();
  }
}

/** A folder that `fill` fills once for each key. If `fill` failed or was killed, the next call starts again. */
export function cachedFolder(name: string, key: readonly string[], fill: (folder: string) => Promise<unknown>) {
  return withCacheEntry(name, key, async (folder) => {
    const complete = join(folder, '.complete');
    if (existsSync(complete)) return folder;
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder);
    await fill(folder);
    writeFileSync(complete, '');
    return folder;
  });
}

/** Runs a program that must succeed, and returns its standard output. A failure shows all that it printed. */
export function runProgram(cwd: string, program: string, ...args: string[]) {
  return new Promise<string>((resolve, reject) => {
    execFile(program, args, { cwd, maxBuffer: 64 << 20 }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}
