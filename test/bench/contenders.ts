import { fileURLToPath } from 'node:url';
import { pythonWith } from '../support/python.js';

/** One whole process to time. */
export interface Contender {
  /** Contenders of one name are ways for one tool to do the job, and the fastest stands for it. */
  readonly name: string;
  readonly variant?: string;
  /** A program and its arguments. */
  readonly command: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  /** A run that takes longer is stopped, and reported so. */
  readonly limitSeconds?: number;
  /** Runs, untimed, before every run. */
  readonly before?: () => unknown;
}

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** A script in `peers/`. It is plain JavaScript, so that no peer pays for a compiler. */
export function script(name: string, file: string, ...args: string[]): Contender {
  return { name, command: [process.execPath, here(`peers/${file}`), ...args] };
}

export function hindcast(repo: string, ...args: string[]): Contender {
  return { name: 'Hindcast', command: [process.execPath, here('../../dist/cli/main.js'), '--repo', repo, ...args] };
}

/** The peers' current releases. npm's builds of both are older, and about half as fast. */
export const PEER_PACKAGES = ['duckdb==2.0.1', 'polars==2.2.0'];

const PYTHON = await pythonWith(PEER_PACKAGES);

/** A Python script in `peers/`. */
function pythonScript(name: string, file: string, ...args: string[]): Contender {
  return { name, command: [PYTHON, here(`peers/${file}`), ...args] };
}

export function duckdb(database: string, statements: string): Contender {
  return pythonScript('DuckDB', 'run-duckdb.py', database, `SET TimeZone = 'UTC'; ${statements}`);
}

export function polars(file: string, ...args: string[]): Contender {
  return pythonScript('Polars', file, ...args);
}
