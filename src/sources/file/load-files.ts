import type { View } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import { EarlierFilesAffected, optionalColumns } from '../../files/input.js';
import { type DecimalMarks, loadEach } from '../../files/load-each.js';
import { type SharedFormats, SharedReader } from '../../files/load-together.js';
import { fillMissingColumns, fillSparseParts, headersOf } from '../../files/missing-columns.js';
import { openParts, type PartFile } from '../../files/open-parts.js';
import type { Destination } from '../../files/part-loader.js';
import { checkTimezone } from '../../files/values/read-column.js';
import { plural } from '../../shared/wording.js';
import type { ReadOptions } from '../../values/read-options.js';
import { viewRequests } from '../load-view.js';
import type { Inspected } from '../source-reader.js';

/** What a load of files tells the next. The files of a folder share their formats, and those of a glob do not. */
export interface FileMemo {
  readonly folder?: SharedFormats;
  readonly glob?: DecimalMarks;
}

/** Reads a view's columns from files on this machine. `earlier` is given if they are additions to a copy. */
export async function loadFiles(
  workspace: Workspace,
  view: View,
  source: ReadOptions & { readonly path: string },
  files: readonly PartFile[],
  destination: Destination,
  earlier?: FileMemo,
): Promise<FileMemo> {
  checkTimezone(source);
  const { reporter } = workspace;
  reporter.progress(
    `loading ${files.length === 1 ? files[0]?.label : `${plural(files.length, 'file')} of ${source.path}`}`,
  );
  const opened = await openParts(workspace, files, source, !earlier);
  if (earlier && opened.length === 0) return earlier;
  const requests = viewRequests(view);
  const inFolder = files.some(({ below }) => below !== undefined);
  const whole = inFolder ? await fillSparseParts(opened) : opened;
  const parts = await fillMissingColumns(reporter, whole, optionalColumns(requests), earlier !== undefined);
  if (!inFolder) return { glob: await loadEach(workspace, parts, requests, destination, source, earlier?.glob) };
  // A key that new JSON files lack is null there if an earlier file has it.
  const sparse = earlier ? await headersOf(parts.filter((part) => part.sparse)) : [];
  if (sparse.some((header) => requests.some(({ column }) => !header.has(column)))) throw new EarlierFilesAffected();
  const reader = new SharedReader(workspace, source.path, source);
  return { folder: await reader.load(parts, requests, destination, earlier?.folder) };
}

/** Opens files on this machine for `infer`. */
export async function inspectFiles(
  workspace: Workspace,
  source: ReadOptions & { readonly path: string },
  files: readonly PartFile[],
): Promise<Inspected> {
  return { label: source.path, parts: await openParts(workspace, files, source) };
}
