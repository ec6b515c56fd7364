import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { jsonLines, run, start, succeed } from '../support/cli.js';
import { copyExample } from '../support/example.js';
import { put, tempDir } from '../support/repo.js';

test.each(createProgram().commands.map((command) => [command.name(), command] as const))(
  '%s has help with an example',
  (name, command) => {
    let help = '';
    command
      .configureOutput({
        writeOut: (text) => {
          help += text;
        },
      })
      .outputHelp();
    expect(help).toMatch(new RegExp(`Examples?:\n.*hindcast ${name}`));
  },
);

test('init makes a repo that finds its schemas, and never overwrites', async () => {
  const dir = tempDir();
  await succeed(dir, 'init');
  const file = join(dir, 'feature_repo/users.yaml');
  const schema = /\$schema=(.*)/.exec(readFileSync(file, 'utf8'))![1]!;
  expect(existsSync(join(dirname(file), schema))).toBe(true);
  expect((await succeed(dir, 'validate')).stderr).toContain('Valid');
  expect(await run(dir, 'init')).toMatchObject({ code: 1, stderr: expect.stringContaining('already exists') });
});

test('validate and compile load no database', async () => {
  const dir = copyExample();
  // Without native addons, loading the engine would fail.
  const env = { NODE_OPTIONS: '--no-addons' };
  await succeed(dir, 'validate', { env });
  expect((await succeed(dir, 'compile', { env })).stdout).toContain('ASOF LEFT JOIN');
  expect(existsSync(join(dir, '.hindcast'))).toBe(false);
  expect((await run(dir, 'apply', { env })).code).toBe(1);
});

test('data goes to stdout, and remarks to stderr unless quiet', async () => {
  const dir = copyExample();
  await succeed(dir, 'apply');
  const args = 'get-historical --features user_profile:country --entities -';
  const loud = await succeed(dir, args, { stdin: 'user_id\n3\n99\n' });
  expect(jsonLines(loud.stdout)).toEqual([
    { user_id: 3, country: 'US' },
    { user_id: 99, country: null },
  ]);
  expect(loud.stderr).toContain('user_profile: 50% matched');
  expect(await succeed(dir, `${args} --quiet`, { stdin: 'user_id\n3\n99\n' })).toMatchObject({
    stdout: loud.stdout,
    stderr: '',
  });
  expect((await succeed(dir, 'list')).stdout).toMatch(/^table +user_stats +Weekly activity/m);
  expect((await succeed(dir, 'describe user_stats')).stdout).toMatch(/lookback +14d/);
});

test('a reader that leaves early is no error', async () => {
  const dir = copyExample();
  await succeed(dir, 'apply');
  const query = 'SELECT toInt64(number) AS user_id FROM numbers(300000)';
  const { child, done } = start(dir, [
    'get-historical',
    '--quiet',
    '--features',
    'user_profile:*',
    '--entities-query',
    query,
  ]);
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await done).toMatchObject({ code: 0, stderr: '' });
});

test('mistakes get one plain message and exit 1', async () => {
  const dir = copyExample();
  const refused = async (args: string, words: RegExp) => {
    const { code, stdout, stderr } = await run(dir, args);
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr).toMatch(words);
    expect(stderr).not.toMatch(/^\s+at |bug/m);
  };
  await refused('--repo nowhere validate', /no feature_store.yaml in .*hindcast init/);
  await refused('list', /Run "hindcast apply"/);
  await succeed(dir, 'apply');
  put(dir, { 'l.csv': 'user_id\n1\n' });
  await refused('get-historical --entities l.csv', /--service NAME or --features/);
  await refused('get-historical --features user_profile:*', /--entities FILE/);
  await refused('get-historical --features user_profile:contry --entities l.csv', /Did you mean "country"/);
  await refused('get-historical --features user_profile:* --entities missing.csv', /missing.csv/);
  await refused('get-historical --features user_profile:* --entities l.csv --output out.xml', /\.parquet/);
  await refused('get-historical --features user_profile:* --entities l.csv --output l.csv/out.csv', /l\.csv/);
  await refused('get-historical --features user_profile:* --at yesterday', /"yesterday" is not a time/);
  await refused('get-online --features user_profile:* --key user_id=seven', /seven/);
  await refused('describe user_stat', /Did you mean "user_stats"/);
});

test('the embedded engine never takes standard input for rows of its own', async () => {
  const dir = tempDir();
  await succeed(dir, 'init');
  expect((await succeed(dir, 'apply', { stdin: 'yes\n'.repeat(100) })).stderr).toContain('Applied revision 1');
});
