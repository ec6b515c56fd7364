import { posix } from 'node:path';
import picomatch from 'picomatch';
import type { Workspace } from '../../engine/workspace.js';
import { HindcastError } from '../../shared/errors.js';
import { inParallel } from '../../shared/in-parallel.js';
import { parseS3Url } from '../../shared/s3-url.js';
import { quote } from '../../shared/wording.js';
import type { PartFile } from '../open-parts.js';
import { globMatches, partsOfPaths, splitGlob } from '../source-files.js';
import type { S3Object, S3Store } from './s3-store.js';

export const PARALLEL_DOWNLOADS = 8;

export interface S3File extends S3Object, Pick<PartFile, 'below'> {
  readonly url: string;
}

/** The objects that a URL names, in order. It is one object, a folder or a glob, by the rules for local files. */
export async function matchObjects(store: S3Store, url: string): Promise<S3File[]> {
  const { bucket, key } = parseS3Url(url);
  const folder = key === '' || key.endsWith('/') ? key : `${key}/`;
  const start = key.replace(/[*?[{(!+@\\].*/s, '');
  const list = (prefix: string, shallow = false) => store.list(`s3://${bucket}/${prefix}`, shallow);
  // A plain name is listed as a folder first, so that `orders` does not list all of `orders_archive/` too.
  const inside = await list(start === key ? folder : start);
  const listed = inside.length === 0 && start === key && key !== folder ? await list(key, true) : inside;
  const objects = new Map(listed.map((object) => [object.key, object]));
  const filesAt = (name: string, below?: string): S3File[] => {
    const object = objects.get(name);
    return object ? [{ ...object, url: `s3://${bucket}/${name}`, below }] : [];
  };
  const pathsIn = (prefix: string): string[] =>
    listed.flatMap((object) => (object.key.startsWith(prefix) ? object.key.slice(prefix.length) : []));
  if (pathsIn(folder).length > 0) {
    const parts = partsOfPaths(pathsIn(folder), url, (path) => objects.get(folder + path)?.size ?? 0);
    return parts.flatMap((below) => filesAt(folder + below, below));
  }
  if (objects.has(key)) return filesAt(key);
  const [base, glob] = splitGlob(key, (prefix) => pathsIn(prefix).length > 0);
  const isMatch = picomatch(glob || '*', { posix: true });
  const names = globMatches(
    base,
    pathsIn(base).filter((path) => isMatch(path)),
  );
  if (names.length > 0) return names.flatMap((name) => filesAt(name));
  throw new HindcastError(`no object matches ${quote(url)} with ${store.label}. Restore it, or correct the URL.`);
}

/** Copies objects to scratch files. Each keeps its extension, which tells the formats of text files apart. */
export function downloadFiles(workspace: Workspace, store: S3Store, files: readonly S3File[]): Promise<PartFile[]> {
  return inParallel(files, PARALLEL_DOWNLOADS, async ({ url, key, etag, below }, index) => {
    workspace.reporter.progress(`fetching object ${index + 1} of ${files.length}`);
    const path = workspace.scratchPath(/(\.\w{1,10}){1,2}$/.exec(posix.basename(key))?.[0]);
    await store.download(url, path, etag);
    return { path, label: url, below };
  });
}
