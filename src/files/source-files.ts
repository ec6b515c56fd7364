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
  // Nor is an existing folder at its start, as in `export [2025]/*.csv`.
  const folders = [...pattern.matchAll(/\//g)].map(({ index }) => pattern.slice(0, index + 1));
  const folder = folders.findLast((name) => existsSync(resolve(dir, name))) ?? '';
  // Parentheses with no `|` in them are part of a name, as in `export (*).csv`.
  const rest = pattern.slice(folder.length).replace(/(?<![\\@!+*?])\(([^()|]*)\)/g, '\\($1\\)');
  const names = globSync(rest, { cwd: resolve(dir, folder), expandDirectories: false });
  return inNaturalOrder(names.filter((name) => !MARKER.test(basename(name))).map((name) => folder + name));
}

/** Natural sort order: digits compare as numbers, so that `part-10` comes after `part-9`. */
function inNaturalOrder(names: readonly string[]): string[] {
  return names
    .map((name) => ({ name, key: `${name.replace(/\d+/g, (digits) => digits.padStart(24, '0'))}\0${name}` }))
    .sort((first, second) => (first.key < second.key ? -1 : 1))
    .map(({ name }) => name);
}

function filesBelow(folder: string, label: string): string[] {
  const names = readdirSync(folder);
  if (names.some((name) => name === '_delta_log' || name === '.hoodie' || name.endsWith('.metadata.json'))) {
    throw new HindcastError(
      `${label} is a Delta, Hudi or Iceberg table, whose files include deleted rows. Export it as plain Parquet.`,
    );
  }
  if (names.includes('_temporary')) throw new HindcastError(`${label} is still being written: it holds _temporary.`);
  return names
    .filter((name) => !/^[._]/.test(name) || name.includes('='))
    .filter((name) => !MARKER.test(name))
    .flatMap((name) => {
      const path = join(folder, name);
      return statSync(path).isDirectory() ? filesBelow(path, label).map((inner) => `${name}/${inner}`) : [name];
    });
}

/** The data files in a folder of parts, relative to it and in order. */
export function partsOfFolder(folder: string, label: string): string[] {
  // Spark writes a part of no bytes for a task with no rows.
  const parts = filesBelow(folder, label).filter((name) => statSync(join(folder, name)).size > 0);
  if (parts.length === 0) throw new HindcastError(`${label} is a folder with no data files in it.`);
  return inNaturalOrder(parts);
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
