import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder, runProgram } from '../support/cache.js';
import { ROOT } from '../support/cli.js';

/** The commit of each release. To add a release, add its commit here. */
export const RELEASES = ['9448e24'];

/** False in a shallow clone, and in a copy of the sources without `.git`. */
export function isInHistory(commit: string) {
  return spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status === 0;
}

export const readJson = (root: string, file: string) => JSON.parse(readFileSync(join(root, file), 'utf8'));

export const commandOf = (root: string) => join(root, readJson(root, 'package.json').bin.hindcast);

/** The folder of a built release. It uses this checkout's `node_modules`, so nothing is downloaded. */
export function buildRelease(commit: string) {
  const key = [ROOT, readFileSync(join(ROOT, 'package-lock.json'), 'utf8')];
  return cachedFolder(`release-${commit}`, key, async (folder) => {
    const archive = join(folder, 'sources.tar');
    await runProgram(ROOT, 'git', 'archive', '--output', archive, commit);
    await runProgram(folder, 'tar', '-xf', archive);
    rmSync(archive);
    symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
    await runProgram(folder, 'npm', 'run', 'build');
  });
}
