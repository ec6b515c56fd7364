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
import type { Parts } from './split.js';
import type { SplitRule } from './split-rule.js';

const PART_NAMES = ['train', 'validation', 'test'] as const;

export interface FitOutputOptions extends WriteOptions {
  /** The folder for `train.EXT`, any `validation.EXT`, `test.EXT` and `fitted.json`. With none, the version is only stored. */
  readonly outputDir?: string;
  /** Default: parquet. */
  readonly format?: FileFormat;
}

export interface FitFiles extends Parts<string> {
  readonly fitted: string;
}

function isSameFile(first: string, second: string): boolean {
  if (!existsSync(first) || !existsSync(second)) return false;
  const [a, b] = [statSync(first), statSync(second)];
  return a.dev === b.dev && a.ino === b.ino;
}

/** The files that a fit will write, checked before any work is done. */
export function planFiles(
  { outputDir, format }: FitOutputOptions,
  entities: unknown,
  rule: SplitRule | undefined,
): FitFiles | undefined {
  if (format !== undefined && !FILE_FORMATS.includes(format)) {
    throw new HindcastError(`unknown format ${quote(format)}. Choose from: ${FILE_FORMATS.join(', ')}.`);
  }
  if (outputDir === undefined) {
    if (format === undefined) return undefined;
    throw new HindcastError('--format is for the files in --output-dir. Name a folder for them.');
  }
  const part = (name: string): string => join(outputDir, `${name}.${format ?? 'parquet'}`);
  const cuts = rule?.kind === 'time' ? rule.ends : rule?.shares;
  const validation = cuts?.validation === undefined ? {} : { validation: part('validation') };
  const files = { train: part('train'), ...validation, test: part('test'), fitted: join(outputDir, 'fitted.json') };
  for (const path of Object.values(files)) checkWritable(path);
  const overwritten = Object.values(files).find((path) => typeof entities === 'string' && isSameFile(path, entities));
  if (overwritten === undefined) return files;
  throw new HindcastError(`fit would write ${overwritten} over its own entity rows. Choose another --output-dir.`);
}

/** Warns about parts that an earlier fit left and this one does not replace. They do not match the new `fitted.json`. */
function warnOfEarlierParts({ reporter }: Workspace, files: FitFiles): void {
  const earlier = FILE_FORMATS.flatMap((format) => PART_NAMES.map((part) => `${part}.${format}`))
    .map((name) => join(dirname(files.fitted), name))
    .filter((path) => !Object.values(files).includes(path) && existsSync(path));
  if (earlier.length > 0)
    reporter.warn(`not from this fit, so they may not match ${files.fitted}: ${earlier.join(', ')}.`);
}

/**
 * Writes the parts under temporary names, then calls `store`, which returns the text of `fitted.json`.
 * The files are renamed only after that, so a failed fit leaves an earlier fit's files untouched.
 */
export async function writeFiles(
  workspace: Workspace,
  files: FitFiles,
  parts: Parts<Sql>,
  options: FitOutputOptions & ExportOptions,
  store: () => Promise<string>,
): Promise<void> {
  const write = ([part, ...later]: readonly (keyof Parts)[]): Promise<void> => {
    if (!part) return writeAtomically(resolve(files.fitted), async (partial) => writeFile(partial, await store()));
    const [path, rows] = [files[part], parts[part]];
    if (path === undefined || rows === undefined) return write(later);
    return writeAtomically(resolve(path), async (partial) => {
      workspace.reporter.progress(`writing ${path}`);
      await writeRowsToFile(workspace, rows, partial, options.format ?? 'parquet', options);
      await write(later);
    });
  };
  await write(PART_NAMES);
  warnOfEarlierParts(workspace, files);
}
