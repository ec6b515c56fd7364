import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { pythonWith } from './python.js';

export const PYTHON_PACKAGE = fileURLToPath(new URL('../../python', import.meta.url));

/** With this, `import hindcast` finds the checkout's own package, which runs the checkout's own dist/. */
export const PYTHON_PATH = { PYTHONPATH: `${PYTHON_PACKAGE}/src` };

/** The pinned packages that the Python package is tested with. */
export const PYTHON_REQUIREMENTS = readFileSync(`${PYTHON_PACKAGE}/requirements-test.txt`, 'utf8')
  .split('\n')
  .filter((line) => /^\w/.test(line));

/** An interpreter that has what the Python package and its tests need. */
export const testPython = () => pythonWith(PYTHON_REQUIREMENTS);
