import { Semaphore } from './semaphore.js';

// A statement occupies one thread of Node's pool until it ends, and file I/O needs those threads too. So statements that
// may be long never get all of them, and a feature server always has one for its reads and pushes.

const THREADS = Number(process.env.UV_THREADPOOL_SIZE) || 4;

/** More statements than threads would only hold connections while they queue. */
const all = new Semaphore(THREADS);
const long = new Semaphore(Math.max(1, THREADS - 1));
/** The long jobs of a server's guests leave one more thread free, so that `status` does not wait behind them. */
const guestJobs = new Semaphore(Math.max(1, THREADS - 2));

/**
 * `job`: a statement that fills or changes a table, and may take long. `read`: a query, which is short in serving but
 * need not be in a guest. `brief`: an insert of rows from memory, or a cleanup.
 */
export type Work = 'job' | 'read' | 'brief';

let serving = false;

/** Says whether this process runs a feature server, whose own statements must not wait for those of its guests. */
export function reserveForServing(reserved: boolean): void {
  serving = reserved;
}

/** Runs a task that occupies one thread, as soon as the limits on its kind of work allow. */
export function onThread<T>(work: Work, guest: boolean, task: () => Promise<T>): Promise<T> {
  const now = (): Promise<T> => all.run(task);
  const yields = guest && serving;
  if (work === 'job') return yields ? guestJobs.run(() => long.run(now)) : long.run(now);
  return work === 'read' && yields ? long.run(now) : now();
}
