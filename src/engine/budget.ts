import { availableParallelism, totalmem } from 'node:os';
import type { Budget } from '../compiler/lookups/planner.js';
import { sql } from '../sql/sql.js';
import { asNumber } from '../values/value.js';
import type { Settings } from './engine.js';
import type { Project } from './workspace.js';

/** What Node and an idle embedded engine take, with the memory that the allocator keeps after a statement. */
const PROCESS_BYTES = 300e6;
/** The memory that one statement may use when the user has set no limit. */
const STATEMENT_BYTES = 1e9;
/** The least memory that a worker needs. Below this, one statement at a time is faster than two. */
const MIN_WORKER_BYTES = 150e6;
/** Rows in a slice. A smaller slice spends more on query planning, and a larger one more on touching fresh memory. */
const SLICE_ROWS = 500_000;
const MIN_BLOCK_ROWS = 128;
/**
 * The embedded engine runs at most three writing statements at once. On a server, the limit leaves room for other
 * users.
 */
const MAX_WORKERS = { embedded: 3, server: 8 } as const;

/** The memory of this machine, or of the container that the process runs in. */
function machineBytes(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

function usableBytes({ engine, memoryLimit }: Project): number {
  if (engine.kind === 'server') return memoryLimit ?? Infinity;
  const limit = memoryLimit ?? 0.75 * machineBytes();
  return Math.max(limit - PROCESS_BYTES, limit / 3);
}

async function threadCount({ engine }: Project): Promise<number> {
  if (engine.kind === 'embedded') return availableParallelism();
  const [row] = await engine.query(sql`SELECT toUInt32(getSetting('max_threads')) AS threads`);
  return Math.max(1, asNumber(row?.threads));
}

export async function budgetOf(project: Project): Promise<Budget> {
  const usable = usableBytes(project);
  const threads = await threadCount(project);
  const workers = Math.max(
    1,
    Math.min(threads, MAX_WORKERS[project.engine.kind], Math.floor(usable / MIN_WORKER_BYTES)),
  );
  const statementBytes = Math.floor(Math.min(usable / workers, project.memoryLimit ?? STATEMENT_BYTES));
  return {
    workers,
    threads,
    statementBytes,
    // A slice gets a quarter. The rest is for read buffers, the result as it is written out, and error in the
    // estimates.
    sliceBytes: Math.min(statementBytes, STATEMENT_BYTES) / 4,
    sliceRows: SLICE_ROWS,
    // On a server, a table in memory would be lost to a restart and unseen by other replicas.
    tableBytes: project.engine.kind === 'embedded' ? Math.min(32e6, usable / 16) : 0,
  };
}

/** How many rows make a block of about `bytes`, up to ClickHouse's default block size. */
export function blockRows(bytes: number, rowBytes: number): number {
  return Math.max(MIN_BLOCK_ROWS, Math.min(65_409, Math.floor(bytes / rowBytes)));
}

function share({ statementBytes }: Budget, parts: number): number {
  return Math.max(1e6, Math.floor(Math.min(statementBytes, STATEMENT_BYTES) / parts));
}

/** An insert sorts this much at a time, and writes it as one part. */
export function insertBlockBytes(budget: Budget): number {
  return share(budget, 12);
}

/** Settings that keep blocks small compared with the budget, and make sorting and grouping spill to disk early. */
export function frugalSettings(budget: Budget, rowBytes: number): Settings {
  const rows = blockRows(share(budget, 32), rowBytes);
  return {
    max_block_size: rows,
    preferred_block_size_bytes: share(budget, 32),
    max_joined_block_size_rows: rows,
    min_insert_block_size_bytes: insertBlockBytes(budget),
    max_bytes_before_external_group_by: share(budget, 4),
    max_bytes_before_external_sort: share(budget, 4),
    max_bytes_ratio_before_external_sort: 0,
    // The merge that ends such a sort holds a block of every file.
    prefer_external_sort_block_bytes: 256 << 10,
  };
}

/**
 * Settings for the fallback statement, which joins by sorting on disk. It runs only after the estimates proved wrong.
 */
export function spillSettings({ engine, memoryLimit }: Project, budget: Budget, joins: number): Settings {
  return {
    max_threads: 1,
    max_block_size: 1024,
    max_joined_block_size_rows: 1024,
    max_bytes_before_external_sort: share(budget, 2 + 2 * joins),
    ...(engine.kind === 'embedded' ? { temporary_files_buffer_size: 128 << 10 } : {}),
    ...(memoryLimit === undefined ? {} : { max_memory_usage: memoryLimit }),
  };
}
