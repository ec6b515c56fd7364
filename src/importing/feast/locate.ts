import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { CONFIG_FILE, USUAL_REPOS } from '../../definitions/repo-files.js';
import { HindcastError } from '../../shared/errors.js';
import { schemeOf } from '../../shared/s3-url.js';
import { quote, suggest } from '../../shared/wording.js';
import { type FeastConfig, hasVariable, readFeastConfig } from './feast-config.js';
import { type FeastProject, projectNames, projectOf } from './project.js';
import { DUMP_ADVICE, readRegistry } from './read-registry.js';

export interface Located {
  readonly project: FeastProject;
  readonly otherProjects: readonly string[];
  readonly config?: FeastConfig;
  /** The folder that Feast's relative paths start from. */
  readonly root: string;
}

function configIn(dir: string): FeastConfig {
  const [config] = USUAL_REPOS.flatMap((name) => readFeastConfig(resolve(dir, name)) ?? []);
  if (config) return config;
  throw new HindcastError(
    `${dir} is not a Feast repo: it has no ${CONFIG_FILE} that names a "registry" or a "provider". Name the repo's folder, its registry.db, or the JSON of "feast registry-dump".`,
  );
}

function registryOf({ dir, registry }: FeastConfig): string {
  const { path = '', registry_type: type = 'file' } = registry;
  const scheme = schemeOf(path) ?? 'file';
  const unread = (what: string): Error =>
    new HindcastError(`the registry of ${dir} is ${what}, and the import reads only local files. ${DUMP_ADVICE}`);
  if (type !== 'file') throw unread(`of the type ${quote(type)}`);
  if (scheme !== 'file') throw unread(`at a URL that starts with ${scheme}://`);
  if (hasVariable(path)) throw unread('named by an environment variable');
  const file = resolve(dir, path.replace(/^file:\/\//, '').replaceAll('\\', '/'));
  if (statSync(file, { throwIfNoEntry: false })?.isFile()) return file;
  throw new HindcastError(
    `the registry ${file} does not exist. Run "feast apply" in ${dir} first, since the import does not run Python.`,
  );
}

/** The Feast repo that a registry or a dump belongs to: one for the same project, near the file or the working folder. */
function configNear(file: string, projects: readonly string[]): FeastConfig | undefined {
  const folders = [dirname(file), dirname(dirname(file)), '.'];
  for (const dir of folders.flatMap((folder) => USUAL_REPOS.map((name) => resolve(folder, name)))) {
    const config = readFeastConfig(dir);
    if (config && (projects.includes(config.project) || hasVariable(config.project))) return config;
  }
  return undefined;
}

function chooseProject(names: readonly string[], wanted: string | undefined, file: string): string {
  const [first] = names;
  if (first === undefined) throw new HindcastError(`${file} holds no definitions. Run "feast apply" first.`);
  if (wanted === undefined && names.length === 1) return first;
  if (wanted !== undefined && names.includes(wanted)) return wanted;
  throw new HindcastError(
    wanted === undefined
      ? `${file} holds several projects: ${names.join(', ')}. Import each one with --project NAME.`
      : `${file} has no project ${quote(wanted)}. ${suggest(wanted, names)} Name one with --project.`,
  );
}

/** Finds the registry, the project in it, and the Feast repo around it. */
export function locate(path: string, options: { readonly project?: string; readonly feastRepo?: string }): Located {
  if (schemeOf(path) !== undefined) throw new HindcastError(`the import reads only local files. ${DUMP_ADVICE}`);
  if (!existsSync(path))
    throw new HindcastError(`${path} does not exist. Name a Feast repo's folder, or its registry.`);
  const isRepo = statSync(path).isDirectory() || basename(path) === CONFIG_FILE;
  const own = isRepo ? configIn(basename(path) === CONFIG_FILE ? dirname(path) : path) : undefined;
  const file = own ? registryOf(own) : resolve(path);
  const read = readRegistry(file);
  const names = projectNames(read);
  const config = options.feastRepo === undefined ? (own ?? configNear(file, names)) : configIn(options.feastRepo);
  const configured = config?.project && !hasVariable(config.project) ? config.project : undefined;
  const name = chooseProject(names, options.project ?? configured, file);
  // Feast's templates keep the registry in the repo's `data` folder.
  const guessed = basename(dirname(file)) === 'data' ? dirname(join(file, '..')) : dirname(file);
  return {
    project: projectOf(read, name),
    otherProjects: names.filter((other) => other !== name),
    config,
    root: config?.dir ?? guessed,
  };
}
