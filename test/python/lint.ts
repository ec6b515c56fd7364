import { spawnSync } from 'node:child_process';
import { dirname } from 'node:path';
import { PYTHON_PACKAGE, testPython } from '../support/python-package.js';

// Runs ruff on all the Python in the repository, and mypy on the package's source. With --write, ruff first mends what
// it can.

const python = await testPython();
const write = process.argv.includes('--write');
const root = dirname(PYTHON_PACKAGE);

for (const [cwd, ...command] of [
  [root, 'ruff', 'check', ...(write ? ['--fix'] : [])],
  [root, 'ruff', 'format', ...(write ? [] : ['--check'])],
  [PYTHON_PACKAGE, 'mypy'],
]) {
  if (spawnSync(python, ['-m', ...command], { cwd, stdio: 'inherit' }).status !== 0) process.exitCode = 1;
}
