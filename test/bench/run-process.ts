import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import type { Contender } from './contenders.js';

export interface Usage {
  readonly seconds: number;
  /** Peak resident memory. */
  readonly bytes: number;
  /** Known for Node processes only. */
  readonly cpuSeconds?: number;
  /** The time without start-up, if the process reports it as JSON on file descriptor 3. */
  readonly workSeconds?: number;
  /** The run was stopped at its time limit, so it would have taken longer than `seconds`. */
  readonly stopped?: boolean;
}

const REPORT_USAGE = fileURLToPath(new URL('peers/report-usage.cjs', import.meta.url));

function peakBytes(pid: number | undefined): number {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) * 1024;
  } catch {
    return 0;
  }
}

/** Runs a contender once, from its start to its exit. Throws if it fails. */
export async function runProcess({ name, command, env, before, limitSeconds }: Contender): Promise<Usage> {
  await before?.();
  const [program, ...args] = command;
  const isNode = program === process.execPath;
  const start = performance.now();
  const child = spawn(program!, isNode ? ['--require', REPORT_USAGE, ...args] : args, {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
    timeout: limitSeconds && limitSeconds * 1000,
    killSignal: 'SIGKILL',
  });
  let bytes = 0;
  const watch = () => {
    bytes = Math.max(bytes, peakBytes(child.pid));
  };
  const watcher = isNode ? undefined : setInterval(watch, 20);
  const [[code, signal], errors, report] = await Promise.all([
    once(child, 'exit'),
    text(child.stderr!),
    text(child.stdio[3] as Readable),
  ]).finally(() => clearInterval(watcher));
  const seconds = (performance.now() - start) / 1000;
  if (child.killed) return { seconds, bytes, stopped: true };
  if (code !== 0) throw new Error(`${name} ended with ${signal ?? code}:\n${errors}`);
  return { seconds, bytes, ...JSON.parse(report || '{}') };
}
