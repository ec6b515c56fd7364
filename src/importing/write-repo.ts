import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CONFIG_FILE, readDefinitionFiles } from '../definitions/repo-files.js';
import { checkWritable } from '../files/atomic-file.js';
import { HindcastError, messageOf } from '../shared/errors.js';

/** Writes a new repo, or nothing. A folder with any YAML is refused, since that would be read as definitions. */
export function writeRepo(dir: string, files: ReadonlyMap<string, string>): void {
  checkWritable(join(dir, CONFIG_FILE));
  const others = existsSync(dir) ? readDefinitionFiles(dir).map(({ name }) => name) : [];
  const taken = [...files.keys(), ...others].find((name) => existsSync(join(dir, name)));
  if (taken !== undefined) {
    throw new HindcastError(`${join(dir, taken)} already exists. Name a folder without YAML files with --output-dir.`);
  }
  const written: string[] = [];
  try {
    mkdirSync(dir, { recursive: true });
    for (const [name, content] of files) {
      writeFileSync(join(dir, name), '', { flag: 'wx' });
      written.push(join(dir, name));
      writeFileSync(join(dir, name), content);
    }
  } catch (error) {
    for (const path of written) rmSync(path, { force: true });
    throw new HindcastError(`cannot write the repo in ${dir}: ${messageOf(error)}. Nothing was kept.`);
  }
}
