import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const COMMAND = `${ROOT}dist/cli/main.js`;

export interface RunOptions {
  stdin?: string | Buffer;
  env?: Record<string, string | undefined>;
  /** The script to run. Default: this checkout's command. */
  command?: string;
}

/** Starts the built command. A string of arguments is split at spaces. */
export function start(dir: string, args: string | string[], { env, command = COMMAND }: RunOptions = {}) {
  const child = spawn(process.execPath, [command, ...(typeof args === 'string' ? args.split(' ') : args)], {
    cwd: dir,
    env: { ...process.env, ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.stdin.on('error', () => {});
  const done = once(child, 'close').then(([code, signal]) => ({ code, signal, ...output }));
  return { child, output, done };
}

/** Runs the built command to its end. */
export function run(dir: string, args: string | string[], options: RunOptions = {}) {
  const { child, done } = start(dir, args, options);
  child.stdin.end(options.stdin);
  return done;
}

/** Runs the built command, which must succeed, and returns what it printed. */
export async function succeed(dir: string, args: string | string[], options: RunOptions = {}) {
  const result = await run(dir, args, options);
  if (result.code !== 0) throw new Error(`hindcast ${args} ended with ${result.code}: ${result.stderr}`);
  return result;
}

export const jsonLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
