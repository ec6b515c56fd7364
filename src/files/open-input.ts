import { createReadStream, createWriteStream, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Workspace } from '../engine/workspace.js';
import { isS3Url } from '../shared/s3-url.js';
import type { ReadOptions } from '../values/read-options.js';
import type { Row } from '../values/value.js';
import { inputOfParts } from './file-input.js';
import type { Input } from './input.js';
import { openPart } from './open-part.js';
import { cannotOpen, openParts } from './open-parts.js';
import type { Part } from './raw-rows.js';
import { openDefaultS3 } from './s3/open-s3.js';
import { partsOfFolder } from './source-files.js';
import { checkTimezone } from './values/read-column.js';

/** A file that messages call by `label`, because its path would mean nothing to the user. */
export interface NamedFile {
  readonly path: string;
  readonly label: string;
}

/** Rows as a caller supplies them: the path or S3 URL of a file or a folder, a stream of a file's bytes, or objects. */
export type InputSource = string | NamedFile | Readable | readonly Row[];

async function openStream(workspace: Workspace, stream: Readable, label: string, options: ReadOptions): Promise<Part> {
  workspace.repeatable = false;
  const path = workspace.scratchPath();
  await pipeline(stream, createWriteStream(path), { signal: workspace.signal });
  return openPart(workspace, path, label, options);
}

async function openPath(workspace: Workspace, path: string, label: string, options: ReadOptions): Promise<Part[]> {
  const stat = statSync(path);
  if (stat.isFile()) return [await openPart(workspace, path, label, options)];
  // A pipe can be read only once, so it is copied to a scratch file.
  if (!stat.isDirectory()) return [await openStream(workspace, createReadStream(path), label, options)];
  const files = partsOfFolder(path, label).map((below) => ({
    path: join(path, below),
    label: join(label, below),
    below,
  }));
  return openParts(workspace, files, options);
}

async function openUrl(workspace: Workspace, url: string, options: ReadOptions): Promise<Part[]> {
  const { downloadFiles, matchObjects } = await import('./s3/s3-files.js');
  const store = await openDefaultS3(workspace);
  return openParts(workspace, await downloadFiles(workspace, store, await matchObjects(store, url)), options);
}

/** An input with no rows. It has no header either, so every requested column counts as present. */
function noRows(label: string): Input {
  return { label, columns: [], bytes: 0, find: (name) => name, passThroughTypes: async () => [], load: async () => {} };
}

/** Opens rows that a user supplied. Every command reads its files through this function. */
export async function openInput(
  workspace: Workspace,
  source: InputSource,
  options: ReadOptions,
  label = typeof source === 'string' ? source : 'pipe' in source ? 'standard input' : 'the given rows',
): Promise<Input> {
  checkTimezone(options);
  if (typeof source === 'string' && isS3Url(source))
    return inputOfParts(workspace, label, await openUrl(workspace, source, options), options);
  if (typeof source === 'string') {
    const parts = await openPath(workspace, resolve(source), label, options).catch((error) =>
      Promise.reject(cannotOpen(label, error)),
    );
    return inputOfParts(workspace, label, parts, options);
  }
  if ('pipe' in source)
    return inputOfParts(workspace, label, [await openStream(workspace, source, label, options)], options);
  if ('path' in source) return openInput(workspace, source.path, options, source.label);
  if (source.length === 0) return noRows(label);
  const { openRows } = await import('./text/records.js');
  return inputOfParts(workspace, label, [openRows(workspace, source, label)], options);
}
