import { resolve } from 'node:path';
import type { Workspace } from '../engine/workspace.js';
import { isS3Url } from '../shared/s3-url.js';
import { writeAtomically } from './atomic-file.js';
import { openDefaultS3 } from './s3/open-s3.js';

/** Has `write` fill a temporary file, which then appears whole at `target`, a path or an S3 URL. */
export async function writeOutput(
  workspace: Workspace,
  target: string,
  write: (partial: string) => Promise<void>,
): Promise<void> {
  if (!isS3Url(target)) return writeAtomically(resolve(target), write);
  const [store, path] = [await openDefaultS3(workspace), workspace.scratchPath()];
  await write(path);
  workspace.reporter.progress(`writing ${target}`);
  await store.upload(path, target);
}
