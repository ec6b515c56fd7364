import { join } from 'node:path';
import { cachedFolder, runProgram } from './cache.js';

const PYTHON = process.env.PYTHON ?? 'python3';

/**
 * The interpreter of a virtual environment that holds these requirements, each pinned as `name==version`. The
 * environment is made on first use and then cached.
 */
export async function pythonWith(requirements: readonly string[]) {
  const unpinned = requirements.filter((requirement) => !/^[\w.-]+(\[[\w,.-]+\])?==[\w.+!]+$/.test(requirement));
  if (unpinned.length > 0) throw new Error(`pin each requirement as name==version: ${unpinned.join(', ')}`);
  const interpreter = await runProgram('.', PYTHON, '-c', 'import sys; print(sys.executable, sys.version)');
  const environment = await cachedFolder('python', [interpreter, ...requirements.toSorted()], async (folder) => {
    await runProgram('.', PYTHON, '-m', 'venv', folder);
    await runProgram(folder, join(folder, 'bin/python'), '-m', 'pip', 'install', '--no-compile', ...requirements);
  });
  return join(environment, 'bin/python');
}
