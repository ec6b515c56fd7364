import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

/** In CI the tests of Redis run regardless, and fail if it is missing. */
export const hasRedis = spawnSync('redis-server', ['--version']).status === 0 || process.env.CI === 'true';
if (!hasRedis) console.warn('redis-server is not installed, so everything that needs Redis is SKIPPED.');

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function launch(port: number, dir: string, flags: string[]) {
  const child = spawn('redis-server', ['--port', `${port}`, '--bind', '127.0.0.1', '--dir', dir, ...flags]);
  for await (const line of createInterface(child.stdout)) {
    if (line.includes('Ready to accept connections')) return child.stdout.resume() && child;
  }
  return undefined;
}

/** Starts a real Redis on a free loopback port. By default it keeps its data when it is stopped and started. */
export async function startRedis(flags = ['--save', '3600 1']) {
  const dir = mkdtempSync(join(tmpdir(), 'hindcast-redis-'));
  let port = 0;
  let child: ChildProcess | undefined;
  // Another test may take the port first.
  for (let attempt = 0; !child && attempt < 5; attempt++) {
    port = await freePort();
    child = await launch(port, dir, flags);
  }
  if (!child) throw new Error('redis-server did not start');
  const stop = async () => {
    if (child?.kill()) await once(child, 'exit');
  };
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    stop,
    async start() {
      child = await launch(port, dir, flags);
    },
    signal: (signal: NodeJS.Signals) => child?.kill(signal),
    async remove() {
      child?.kill('SIGCONT');
      await stop();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}

export type TestRedis = Awaited<ReturnType<typeof startRedis>>;
