import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { runProgram } from '../support/cache.js';
import { ROOT } from '../support/cli.js';
import { PYTHON_REQUIREMENTS, testPython } from '../support/python-package.js';
import { put, tempDir } from '../support/repo.js';

// Each build packs the 540 MB engine, so there are only two: one from a git URL, which also gives the wheel, and one
// from a folder. Neither the builds nor the installed packages can find Node or npm on the PATH.

const USE = `
import importlib.resources, shutil
import hindcast
assert shutil.which("node") is None and shutil.which("npm") is None
assert importlib.resources.files("hindcast").joinpath("py.typed").is_file()
store = hindcast.FeatureStore("shop")
store.apply()
store.materialize()
fitted = store.fit("churn_model", "shop/data/labels.csv", split="time:2025-03-01")
print(hindcast.__version__, fitted.train.X.shape, store.get_online_features(fitted, [{"user_id": 3}]).X.shape)
assert "<html" in store.catalog().html
`;

const VERSION = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version;

/** A git repository of the checkout's files as they are now, with no node_modules and no dist. */
async function freshClone() {
  const clone = tempDir();
  const listed = await runProgram(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of listed.split('\0')) {
    if (file !== '' && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(clone, file));
  }
  const git = (...args: string[]) =>
    runProgram(clone, 'git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', ...args);
  await git('init');
  await git('add', '.');
  await git('commit', '--no-gpg-sign', '-m', 'Test');
  return clone;
}

/** Makes a clean virtual environment, and gives a function that runs a program with only it and git on the PATH. */
async function cleanEnvironment() {
  const folder = tempDir();
  await runProgram(folder, await testPython(), '-m', 'venv', 'venv');
  const git = join(folder, 'tools/git');
  mkdirSync(dirname(git));
  symlinkSync((await runProgram(folder, 'which', 'git')).trim(), git);
  put(folder, { 'use.py': USE, 'pins.txt': PYTHON_REQUIREMENTS.join('\n') });
  const path = `PATH=${join(folder, 'venv/bin')}:${dirname(git)}`;
  return { folder, run: (...command: string[]) => runProgram(folder, 'env', '-u', 'PYTHONPATH', path, ...command) };
}

async function expectItWorks(run: (...command: string[]) => Promise<string>) {
  expect((await run('hindcast', '--version')).trim()).toBe(VERSION);
  await run('hindcast', 'init', 'shop');
  expect((await run('python', 'use.py')).trim()).toBe(`${VERSION} (12, 6) (1, 6)`);
  expect(await run('hindcast', '--repo', 'shop', 'versions')).toContain('churn_model@1');
}

test('a wheel built from a git URL installs with no network, and runs with no Node', async () => {
  const { folder, run } = await cleanEnvironment();
  const url = `git+file://${await freshClone()}#subdirectory=python`;
  await run('pip', 'wheel', '--no-cache-dir', '-c', 'pins.txt', '--wheel-dir', 'wheels', url);
  const wheels = readdirSync(join(folder, 'wheels')).filter((name) => name.startsWith('hindcast'));
  expect(wheels).toEqual([expect.stringMatching(/-py3-none-(linux|macosx)_\w+\.whl$/)]);
  await run('pip', 'install', '--no-compile', '--no-index', '--find-links', 'wheels', `wheels/${wheels[0]}`);
  await expectItWorks(run);
});

test('pip install ./python works in a fresh clone, and leaves the clone as it was', async () => {
  const { run } = await cleanEnvironment();
  const clone = await freshClone();
  await run('pip', 'install', '--no-compile', '-c', 'pins.txt', join(clone, 'python'));
  await expectItWorks(run);
  expect(await runProgram(clone, 'git', 'status', '--porcelain')).toBe('');
  expect(existsSync(join(clone, 'node_modules'))).toBe(false);
});
