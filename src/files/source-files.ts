import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import { HindcastError } from '../shared/errors.js';

/** Files up to this total size are fingerprinted by their content. Larger ones, by their sizes and change times. */
const HASHED_BYTES = 32 << 20;

/** What Spark and Excel leave beside data. */
const MARKER = /^(_SUCCESS|_(common_)?metadata|_(committed|started)_.*|~\$.*)$/;

/**
 * The files or folders that a source's path or glob matches, sorted and relative to the repo. If the pattern is an
 * existing path, it is not treated as a glob.
 */
export function matchFiles(dir: string, pattern: string): string[] {
  if (existsSync(resolve(dir, pattern))) return [pattern];
  const [folder, glob] = splitGlob(pattern, (name) => existsSync(resolve(dir, name)));
  return globMatches(folder, globSync(glob, { cwd: resolve(dir, folder), expandDirectories: false }));
}

/** Splits a pattern after the longest existing folder at its start, which is not a glob, as in `export [2025]/*.csv`. */
export function splitGlob(pattern: string, exists: (folder: string) => boolean): [folder: string, glob: string] {
  const folders = [...pattern.matchAll(/\//g)].map(({ index }) => pattern.slice(0, index + 1));
  const folder = folders.findLast(exists) ?? '';
  // Parentheses with no `|` in them are part of a name, as in `export (*).csv`.
  return [folder, pattern.slice(folder.length).replace(/(?<![\\@!+*?])\(([^()|]*)\)/g, '\\($1\\)')];
}

/** The data files among those that a glob matched below a folder, in order. */
export function globMatches(folder: string, names: readonly string[]): string[] {
  return inNaturalOrder(names.filter((name) => !MARKER.test(basename(name))).map((name) => folder + name));
}

/** Natural sort order: digits compare as numbers, so that `part-10` comes after `part-9`. */
function inNaturalOrder(names: readonly string[]): string[] {
  return names
    .map((name) => ({ name, key: `${name.replace(/\d+/g, (digits) => digits.padStart(24, '0'))}\0${name}` }))
    .sort((first, second) => (first.key < second.key ? -1 : 1))
    .map(({ name }) => name);
}

/** Whether a file or a folder is data, rather than something that a writer left beside it. */
function isData(name: string, label: string): boolean {
  const table =
    name === '_delta_log' ? 'Delta' : name.endsWith('.metadata.json') ? 'Iceberg' : name === '.hoodie' && 'Hudi';
  if (table) {
    const advice =
      table === 'Hudi' ? 'Export it as plain Parquet' : `Read it with "source: { ${table.toLowerCase()}: ... }"`;
    throw new HindcastError(`${label} holds a table of ${table}, whose files include deleted rows. ${advice}.`);
  }
  if (name === '_temporary') throw new HindcastError(`${label} is still being written: it holds _temporary.`);
  return (!/^[._]/.test(name) || name.includes('=')) && !MARKER.test(name);
}

function filesBelow(folder: string, label: string): string[] {
  return readdirSync(folder)
    .filter((name) => isData(name, label))
    .flatMap((name) => {
      const path = join(folder, name);
      return statSync(path).isDirectory() ? filesBelow(path, label).map((inner) => `${name}/${inner}`) : [name];
    });
}

/** The data files among the paths of all the files below a folder, in order. */
export function partsOfPaths(paths: readonly string[], label: string, sizeOf: (path: string) => number): string[] {
  // Spark writes a part of no bytes for a task with no rows.
  const parts = paths.filter((path) => path.split('/').every((name) => isData(name, label)) && sizeOf(path) > 0);
  if (parts.length === 0) throw new HindcastError(`${label} is a folder with no data files in it.`);
  return inNaturalOrder(parts);
}

/** The data files in a folder of parts, relative to it and in order. */
export function partsOfFolder(folder: string, label: string): string[] {
  return partsOfPaths(filesBelow(folder, label), label, (name) => statSync(join(folder, name)).size);
}

/** For each file, a text that changes whenever its content does. */
export function fingerprintFiles(paths: readonly string[]): string[] {
  const files = paths.map((path) => ({ path, stat: statSync(path, { bigint: true }) }));
  const small = files.reduce((sum, { stat }) => sum + stat.size, 0n) <= HASHED_BYTES;
  return files.map(({ path, stat }) =>
    small
      ? createHash('sha256').update(readFileSync(path)).digest('hex')
      : `${stat.size} ${stat.ino} ${stat.mtimeNs} ${stat.ctimeNs}`,
  );
}
