import { existsSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Workspace } from '../engine/workspace.js';
import { checkWritable, writeAtomically } from '../files/atomic-file.js';
import { type ExportOptions, writeRowsToFile } from '../files/output.js';
import { FILE_FORMATS, type FileFormat, type WriteOptions } from '../files/output-format.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import type { Sql } from '../sql/sql.js';

export interface FitOutputOptions extends WriteOptions {
  /** The folder for `train.EXT`, `test.EXT` and `fitted.json`. With none, the version is only stored. */
  readonly outputDir?: string;
  /** Default: parquet. */
  readonly format?: FileFormat;
}

export interface FitFiles {
  readonly train: string;
  readonly test: string;
  readonly fitted: string;
}

function isSameFile(first: string, second: string): boolean {
  if (!existsSync(first) || !existsSync(second)) return false;
  const [a, b] = [statSync(first), statSync(second)];
  return a.dev === b.dev && a.ino === b.ino;
}

/** The files that a fit will write, checked before any work is done. */
export function planFiles({ outputDir, format }: FitOutputOptions, entities: unknown): FitFiles | undefined {
  if (format !== undefined && !FILE_FORMATS.includes(format)) {
    throw new HindcastError(`unknown format ${quote(format)}. Choose from: ${FILE_FORMATS.join(', ')}.`);
  }
  if (outputDir === undefined) {
    if (format === undefined) return undefined;
    throw new HindcastError('--format is for the files in --output-dir. Name a folder for them.');
  }
  const part = (name: string): string => join(outputDir, `${name}.${format ?? 'parquet'}`);
  const files = { train: part('train'), test: part('test'), fitted: join(outputDir, 'fitted.json') };
  for (const path of Object.values(files)) checkWritable(path);
  const overwritten = Object.values(files).find((path) => typeof entities === 'string' && isSameFile(path, entities));
  if (overwritten === undefined) return files;
  throw new HindcastError(`fit would write ${overwritten} over its own entity rows. Choose another --output-dir.`);
}

/**
 * Warns about train and test files of another format, left by an earlier fit. They do not match the new `fitted.json`.
 */
function warnOfEarlierParts({ reporter }: Workspace, files: FitFiles): void {
  const earlier = FILE_FORMATS.flatMap((format) => [`train.${format}`, `test.${format}`])
    .map((name) => join(dirname(files.fitted), name))
    .filter((path) => path !== files.train && path !== files.test && existsSync(path));
  if (earlier.length > 0)
    reporter.warn(`not from this fit, so they may not match ${files.fitted}: ${earlier.join(', ')}.`);
}

/**
 * Writes the train and test files under temporary names, then calls `store`, which returns the text of `fitted.json`.
 * The three files are renamed only after that, so a failed fit leaves an earlier fit's files untouched.
 */
export async function writeFiles(
  workspace: Workspace,
  files: FitFiles,
  parts: { readonly train: Sql; readonly test: Sql },
  options: FitOutputOptions & ExportOptions,
  store: () => Promise<string>,
): Promise<void> {
  const write = (part: 'train' | 'test', then: () => Promise<void>): Promise<void> =>
    writeAtomically(resolve(files[part]), async (partial) => {
      workspace.reporter.progress(`writing ${files[part]}`);
      await writeRowsToFile(workspace, parts[part], partial, options.format ?? 'parquet', options);
      await then();
    });
  await write('train', () =>
    write('test', () => writeAtomically(resolve(files.fitted), async (partial) => writeFile(partial, await store()))),
  );
  warnOfEarlierParts(workspace, files);
}
