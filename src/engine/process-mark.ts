import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { digest } from '../shared/digest.js';
import { systemCodeOf } from '../shared/errors.js';

// A mark names a process, in a form that fits into the name of a table or a folder: `MACHINE_PID_START`. What a
// process leaves behind carries its mark, so that another can tell whether it is still in use.

/** A regular expression that matches a mark, to embed in a larger one. */
export const MARK = '[0-9a-f]{10}_\\d+_\\d+';

/** `unknown`: the process is on another machine or in another container, or its id may have been reused. */
export type Liveness = 'alive' | 'dead' | 'unknown';

const NO_START = '0';

/** Only Linux has /proc. */
function fromProc(read: () => string): string | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function processState(pid: number): { readonly ended: boolean; readonly start: string } {
  const stat = fromProc(() => readFileSync(`/proc/${pid}/stat`, 'utf8')) ?? '';
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return { ended: fields[0] === 'Z', start: fields[19] ?? NO_START };
}

// Machines made from one image can share a host name, and containers on one machine do not share process ids.
const MACHINE = digest([
  hostname(),
  fromProc(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8')),
  fromProc(() => readlinkSync('/proc/self/ns/pid')),
]).slice(0, 10);

export const OWN_MARK = `${MACHINE}_${process.pid}_${processState(process.pid).start}`;

export function livenessOf(mark: string): Liveness {
  if (mark === OWN_MARK) return 'alive';
  const [machine, pid, start] = mark.split('_');
  if (machine !== MACHINE) return 'unknown';
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if (systemCodeOf(error) === 'ESRCH') return 'dead';
  }
  const state = processState(Number(pid));
  if (state.start === NO_START) return 'unknown';
  return state.ended || state.start !== start ? 'dead' : 'alive';
}
