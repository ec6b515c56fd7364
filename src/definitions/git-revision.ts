import { spawnSync } from 'node:child_process';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { parseRepo, type Repo } from './repo.js';
import { CONFIG_FILE, checkYamlSize, definitionNames, type RepoFile } from './repo-files.js';
import { withoutEnvironment } from './variables.js';

const MAX_OUTPUT_BYTES = 1 << 30;

function git(dir: string, args: readonly string[], advice: string, input?: string): Buffer {
  const { error, status, stdout, stderr } = spawnSync('git', args, { cwd: dir, input, maxBuffer: MAX_OUTPUT_BYTES });
  if (error) throw new HindcastError(`--base needs git, which could not be run: ${error.message}.`);
  if (status === 0) return stdout;
  const [reason] = stderr.toString().trim().split('\n');
  throw new HindcastError(reason ? `${advice}\ngit says: ${reason}` : advice);
}

/** The commit that a branch, tag or other git revision names. */
export function resolveCommit(dir: string, ref: string): string {
  const advice = `--base: git finds no commit ${quote(ref)} from ${dir}. Check the name, and in a shallow clone fetch it first.`;
  return git(dir, ['rev-parse', '--verify', '--quiet', '--end-of-options', `${ref}^{commit}`], advice)
    .toString()
    .trim();
}

/** Reads files of a commit with one process. A link is followed if it stays inside the git repository. */
function readFiles(dir: string, commit: string, names: readonly string[]): RepoFile[] {
  const advice = `--base: git cannot read the files of ${commit}.`;
  const prefix = git(dir, ['rev-parse', '--show-prefix'], advice).toString().replace(/\n$/, '');
  const wanted = names.map((name) => `${commit}:${prefix}${name}\n`).join('');
  const output = git(dir, ['cat-file', '--batch', '--follow-symlinks'], advice, wanted);
  let at = 0;
  return names.map((name) => {
    const start = output.indexOf('\n', at) + 1;
    const [, size] = /^\w+ blob (\d+)\n$/.exec(output.toString('latin1', at, start)) ?? [];
    if (size === undefined) {
      throw new HindcastError(
        `git cannot read ${quote(name)} as a file. If it is a link, it must stay inside the git repository.`,
      );
    }
    checkYamlSize(name, Number(size));
    at = start + Number(size) + 1;
    return { name, content: output.subarray(start, at - 1) };
  });
}

/** The feature repo in `dir` as a commit has it, with no variable filled in. Undefined if it did not exist then. */
export function repoAtCommit(dir: string, commit: string): Repo | undefined {
  const listed = git(
    dir,
    ['ls-tree', '-r', '-z', '--name-only', commit],
    `--base: git cannot list the files of ${commit}.`,
  );
  const names = listed.toString().split('\0');
  if (!names.includes(CONFIG_FILE)) return undefined;
  try {
    const [config, ...files] = readFiles(dir, commit, [CONFIG_FILE, ...definitionNames(names)]);
    return config && parseRepo(config, files, withoutEnvironment);
  } catch (error) {
    if (!(error instanceof HindcastError)) throw error;
    throw new HindcastError(`in the base, commit ${commit.slice(0, 12)}: ${error.message}`);
  }
}
