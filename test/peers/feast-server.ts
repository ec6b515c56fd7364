import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { freePort } from '../support/redis.js';
import { FEAST_ENVIRONMENT, pythonWithFeast } from './feast-python.js';

/** Runs `feast serve` on loopback in a repo, and stops it after `use`. */
export async function withFeastServer<T>(repo: string, flags: readonly string[], use: (url: string) => Promise<T>) {
  const [program, port] = [join(await pythonWithFeast(), '../feast'), await freePort()];
  const child = spawn(program, ['serve', '--host', '127.0.0.1', '--port', `${port}`, '--no-access-log', ...flags], {
    cwd: repo,
    env: { ...process.env, ...FEAST_ENVIRONMENT },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const ended = once(child, 'exit');
  let errors = '';
  child.stderr.on('data', (text) => {
    errors = (errors + text).slice(-4000);
  });
  const url = `http://127.0.0.1:${port}`;
  try {
    while (!(await fetch(`${url}/health`).catch(() => undefined))?.ok) {
      if (child.exitCode !== null) throw new Error(`feast serve did not start: ${errors}`);
      await setTimeout(200);
    }
    return await use(url);
  } finally {
    child.kill();
    await ended;
  }
}
