import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { digest } from '../shared/digest.js';
import { HindcastError } from '../shared/errors.js';

export const CONFIG_FILE = 'feature_store.yaml';

const MAX_YAML_BYTES = 4 << 20;

export interface RepoFile {
  /** Relative to the repo folder. */
  readonly name: string;
  readonly content: Buffer;
}

/** Where a repo is looked for when none is named. */
export const USUAL_REPOS = ['.', 'feature_repo'];

/** The absolute path of the repo folder. Without `dir`, it tries `.` and then `./feature_repo`. */
export function findRepo(dir?: string): string {
  const candidates = dir === undefined ? USUAL_REPOS : [dir];
  const found = candidates.find((candidate) => existsSync(join(candidate, CONFIG_FILE)));
  if (found !== undefined) return resolve(found);
  const places = candidates.map((candidate) => resolve(candidate)).join(' or ');
  throw new HindcastError(
    `no ${CONFIG_FILE} in ${places}. Name a repo with --repo DIR, or make one with "hindcast init".`,
  );
}

export function checkYamlSize(name: string, bytes: number): void {
  if (bytes > MAX_YAML_BYTES) {
    throw new HindcastError(
      `${name}:1:1 is larger than ${MAX_YAML_BYTES >> 20} MiB, which is the limit for a YAML file. Split it or, if it holds no definitions, move it out of the repo.`,
    );
  }
}

export function readRepoFile(dir: string, name: string): RepoFile {
  const path = join(dir, name);
  checkYamlSize(name, statSync(path).size);
  return { name, content: readFileSync(path) };
}

const isIgnored = (name: string): boolean => name.startsWith('.') || name === 'node_modules';
const isYaml = (name: string): boolean => /\.ya?ml$/i.test(name);

/** Picks from a list of all the files in a repo folder those that `readDefinitionFiles` would read. */
export function definitionNames(names: readonly string[]): string[] {
  const nested = names
    .filter((name) => name.endsWith(`/${CONFIG_FILE}`))
    .map((name) => name.slice(0, -CONFIG_FILE.length));
  return names
    .filter((name) => isYaml(name) && name !== CONFIG_FILE && !name.split('/').some(isIgnored))
    .filter((name) => !nested.some((folder) => name.startsWith(folder)))
    .sort();
}

function yamlNames(dir: string, folder: string): string[] {
  return readdirSync(join(dir, folder), { withFileTypes: true }).flatMap((entry) => {
    const name = folder === '' ? entry.name : `${folder}/${entry.name}`;
    if (isIgnored(entry.name) || name === CONFIG_FILE) return [];
    if (entry.isDirectory()) return existsSync(join(dir, name, CONFIG_FILE)) ? [] : yamlNames(dir, name);
    return isYaml(name) && statSync(join(dir, name), { throwIfNoEntry: false })?.isFile() ? [name] : [];
  });
}

export function readDefinitionFiles(dir: string): RepoFile[] {
  return yamlNames(dir, '')
    .sort()
    .map((name) => readRepoFile(dir, name));
}

/** A hash of the YAML files, which shows whether they have changed without parsing them. */
export function filesDigest(files: readonly RepoFile[]): string {
  return digest(files.map(({ name, content }) => [name, content.toString('latin1')]));
}
