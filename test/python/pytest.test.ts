import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SaxesParser } from 'saxes';
import { expect, test } from 'vitest';
import { PYTHON_PACKAGE, testPython } from '../support/python-package.js';

// Runs python/tests with pytest, and reports each of them as a test here, so that they count with all the others.

const TIMEOUT_MS = 600_000;

interface Case {
  readonly name: string;
  /** What pytest said of a failure, an error or a skip. */
  problem?: string;
}

function casesOf(junitXml: string) {
  const cases: Case[] = [];
  const parser = new SaxesParser();
  parser.on('opentag', ({ name, attributes }) => {
    if (name === 'testcase') cases.push({ name: `${attributes.classname}: ${attributes.name}` });
    if (['failure', 'error', 'skipped'].includes(name)) cases.at(-1)!.problem = `${name}\n`;
  });
  parser.on('text', (text) => {
    if (cases.at(-1)?.problem) cases.at(-1)!.problem += text;
  });
  parser.write(junitXml).close();
  return cases;
}

const python = await testPython();
const folder = mkdtempSync(join(tmpdir(), 'pytest-'));
const report = join(folder, 'report.xml');
const flags = ['-m', 'pytest', '--tb=short', `--junitxml=${report}`, `--basetemp=${join(folder, 't')}`];
const { error, stdout } = await new Promise<{ error: Error | null; stdout: string }>((resolve) => {
  const options = { cwd: PYTHON_PACKAGE, timeout: TIMEOUT_MS, maxBuffer: 64 << 20 };
  execFile(python, flags, options, (error, stdout) => resolve({ error, stdout }));
});
const cases = existsSync(report) ? casesOf(readFileSync(report, 'utf8')) : [];
rmSync(folder, { recursive: true, force: true });

if (error && !cases.some(({ problem }) => problem)) throw new Error(`${error.message}\n${stdout}`);

for (const { name, problem } of cases) test(name, () => expect(problem, problem).toBeUndefined());
