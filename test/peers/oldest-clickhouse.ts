import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT } from '../support/cli.js';
import { pythonWith } from '../support/python.js';

/** Starts ClickHouse 25.8, the oldest version that Hindcast supports, as an HTTP server on a loopback port. */
export async function startOldestClickHouse() {
  const python = await pythonWith(['chdb==4.0.2', 'pandas==2.3.3', 'pyarrow==26.0.1']);
  const folder = mkdtempSync(join(tmpdir(), 'hindcast-oldest-'));
  const child = spawn(python, [join(ROOT, 'test/peers/clickhouse_front.py'), folder], {
    cwd: folder,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const ended = once(child, 'close').finally(() => rmSync(folder, { recursive: true, force: true }));
  const [port] = await Promise.race([once(createInterface(child.stdout), 'line'), ended]);
  if (typeof port !== 'string') throw new Error('ClickHouse 25.8 did not start');
  return {
    store: { url: `http://127.0.0.1:${port}` },
    async stop() {
      child.stdin.end();
      await ended;
    },
  };
}
