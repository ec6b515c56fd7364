import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import { describe, expect, test } from 'vitest';
import { createProgram } from '../src/cli/program.js';
import { ConfigSchema } from '../src/definitions/config-schema.js';
import { DefinitionsSchema } from '../src/definitions/schema.js';
import { FeatureStore } from '../src/index.js';
import { COMMAND, ROOT, succeed } from './support/cli.js';
import { copyExample } from './support/example.js';
import { PYTHON_PATH, testPython } from './support/python-package.js';
import { makeRepo, put, tempDir } from './support/repo.js';

// A block marked `sh` or `js` is run, and so is one marked `python` when an `output` block follows it. That holds lines
// which the block before it must print.

const pages = globSync(['README.md', 'docs/*.md'], { cwd: ROOT }).sort();
const read = (page: string) => readFileSync(join(ROOT, page), 'utf8');
const blocksOf = (page: string) =>
  [...read(page).matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, text]) => ({ language, text: text! }));

/** A PATH with `hindcast` on it, and a folder in which `import 'hindcast'` works. */
function install(dir: string) {
  mkdirSync(join(dir, 'node_modules/.bin'), { recursive: true });
  symlinkSync(ROOT, join(dir, 'node_modules/hindcast'));
  symlinkSync(COMMAND, join(dir, 'node_modules/.bin/hindcast'));
  return `${join(dir, 'node_modules/.bin')}:${process.env.PATH}`;
}

const python = await testPython();

const runnable = pages.filter((page) =>
  blocksOf(page).some(({ language }) => language === 'sh' || language === 'js' || language === 'output'),
);

test.each(runnable)('the examples of %s run, and print what it says', async (page) => {
  const makesItsOwnRepo = blocksOf(page).some(
    ({ language, text }) => language === 'sh' && text.includes('hindcast init'),
  );
  let cwd = makesItsOwnRepo ? tempDir() : copyExample();
  const env = { ...process.env, ...PYTHON_PATH, PATH: install(cwd), LAST_FOLDER: join(tempDir(), 'folder') };
  if (!makesItsOwnRepo) await succeed(cwd, 'apply');
  // The README's example starts in a clone.
  if (page === 'README.md') symlinkSync(copyExample(), join(cwd, 'feature_repo'));
  let printed = '';
  const blocks = blocksOf(page);
  for (const [index, { language, text }] of blocks.entries()) {
    if (language === 'output') {
      for (const line of text.trimEnd().split('\n')) expect(printed).toContain(line);
    }
    const command = {
      sh: text,
      js: 'node example.mjs',
      python: blocks[index + 1]?.language === 'output' && `${python} example.py`,
    }[language!];
    if (!command) continue;
    if (language !== 'sh') put(cwd, { [language === 'js' ? 'example.mjs' : 'example.py']: text });
    const script = `exec 2>&1\n${command}\npwd > "$LAST_FOLDER"`;
    const { status, stdout } = spawnSync('bash', ['-e', '-o', 'pipefail', '-c', script], {
      cwd,
      env,
      encoding: 'utf8',
    });
    expect(status, `${text}\n${stdout}`).toBe(0);
    printed = stdout;
    cwd = readFileSync(env.LAST_FOLDER, 'utf8').trim();
  }
});

test("the README's demo prints a training set and an online lookup", () => {
  const cwd = tempDir();
  symlinkSync(copyExample(), join(cwd, 'feature_repo'));
  symlinkSync(join(ROOT, 'dist'), join(cwd, 'dist'));
  const { status, stdout, stderr } = spawnSync('sh', ['-c', JSON.parse(read('package.json')).scripts.demo], {
    cwd,
    encoding: 'utf8',
  });
  expect(status, stderr).toBe(0);
  expect(stdout.match(/avg_amount_30d/g)).toHaveLength(2);
  expect(stdout).toMatch(/^ *24\. │ +12 │ 2025-03-15T09:00:00/m);
});

test.each(pages)('the links of %s lead somewhere', (page) => {
  const anchorsOf = (target: string) =>
    [...read(target).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

describe('the references are complete', () => {
  test('the README lists every page', () => {
    expect(pages.filter((page) => page !== 'README.md' && !read('README.md').includes(`(${page})`))).toEqual([]);
  });

  test('the command reference has every command and flag', () => {
    const program = createProgram();
    const words = [program, ...program.commands].flatMap((command) => [
      command.name(),
      ...command.options.map(({ long }) => long!),
    ]);
    expect(words.filter((word) => !new RegExp(`[\` ]${word}[\` ]`).test(read('docs/cli.md')))).toEqual([]);
  });

  test('the YAML reference has every key, and its example is valid', async () => {
    const keysOf = (schema: any): string[] =>
      Object.entries(schema ?? {}).flatMap(([word, inner]: [string, any]) => {
        if (word === 'stages' || typeof inner !== 'object') return [];
        return [...(word === 'properties' ? Object.keys(inner) : []), ...keysOf(inner)];
      });
    const keys = new Set([...keysOf(ConfigSchema), ...keysOf(DefinitionsSchema)]);
    expect([...keys].filter((key) => !new RegExp(`\`${key}\`|\\b${key}:`).test(read('docs/yaml.md')))).toEqual([]);
    const definitions = blocksOf('docs/yaml.md').filter(
      ({ language, text }) => language === 'yaml' && !/^(project|#)/.test(text),
    );
    const files = Object.fromEntries(definitions.map(({ text }, index) => [`${index}.yaml`, text]));
    expect((await (await FeatureStore.open(makeRepo(files))).validate()).services).not.toHaveLength(0);
  });
});
