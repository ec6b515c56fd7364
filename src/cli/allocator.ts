import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

/** Sets how soon freed memory is returned to the system, in proportion to the memory limit: 100 ms for 500 MB. */
const LIMIT_BYTES_PER_MS = 5e6;
/** Memory that is freed in one arena is not reused by the threads of another, so several cores share each. */
const CORES_PER_ARENA = 4;

function hugePagesAreOptIn(): boolean {
  try {
    return readFileSync('/sys/kernel/mm/transparent_hugepage/enabled', 'utf8').includes('[madvise]');
  } catch {
    return false;
  }
}

/**
 * Configures jemalloc, embedded ClickHouse's allocator. Call it before the engine loads, when the setting is read.
 * With a memory limit, freed memory is returned to the system soon. Without one, the aim is fewer page faults: it asks
 * Linux for huge pages, uses few arenas, and reuses freed blocks of over 64 MB as it does smaller ones.
 */
export function tuneAllocator(memoryLimit: number | undefined): void {
  const arenas = `narenas:${Math.ceil(availableParallelism() / CORES_PER_ARENA)},percpu_arena:disabled`;
  process.env.JE_MALLOC_CONF ??= memoryLimit
    ? `dirty_decay_ms:${Math.ceil(memoryLimit / LIMIT_BYTES_PER_MS)}`
    : `${arenas},oversize_threshold:0${hugePagesAreOptIn() ? ',thp:always' : ''}`;
}
