import { randomBytes } from 'node:crypto';
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { isScratchPath } from '../engine/staging/scratch-folder.js';
import { HindcastError } from '../shared/errors.js';

/** Joined to a file's name, an S3 URL has one slash left. It would otherwise become a local folder named `s3:`. */
function checkLocal(path: string): void {
  if (!/(^|\/)s3[an]?:\//.test(path)) return;
  throw new HindcastError('only --output can be an S3 URL. Write to a local folder, and copy that.');
}

/** Throws if no file could be created at `path`, so that a command fails before it does any long work. */
export function checkWritable(path: string): void {
  checkLocal(path);
  const refusal = (reason: string): Error => new HindcastError(`cannot write ${path}: ${reason}.`);
  if (existsSync(path) && !statSync(path).isFile()) throw refusal('it is a folder or a device, not a file');
  let folder = dirname(resolve(path));
  while (!existsSync(folder)) folder = dirname(folder);
  if (!statSync(folder).isDirectory()) throw refusal(`${folder} is not a folder`);
  try {
    accessSync(folder, constants.W_OK);
  } catch {
    throw refusal(`no permission to write in ${folder}`);
  }
}

/** Has `write` fill a temporary file beside `path`, then syncs and renames it, so `path` is never half-written. */
export async function writeAtomically(path: string, write: (partial: string) => Promise<void>): Promise<void> {
  checkLocal(path);
  await mkdir(dirname(path), { recursive: true });
  const partial = join(dirname(path), `.${basename(path)}.${randomBytes(4).toString('hex')}.partial`);
  try {
    await write(partial);
    // A scratch file need not survive a power cut.
    if (!isScratchPath(path)) {
      const file = await open(partial, 'r+');
      await file.sync().finally(() => file.close());
    }
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}
