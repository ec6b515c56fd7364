import { readFileSync } from 'node:fs';

/** Sets how soon freed memory is returned to the system, in proportion to the memory limit: 100 ms for 500 MB. */
const LIMIT_BYTES_PER_MS = 5e6;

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
 * Linux for huge pages, and reuses freed blocks of over 64 MB as it does smaller ones.
 */
export function tuneAllocator(memoryLimit: number | undefined): void {
  process.env.JE_MALLOC_CONF ??= memoryLimit
    ? `dirty_decay_ms:${Math.ceil(memoryLimit / LIMIT_BYTES_PER_MS)}`
    : `oversize_threshold:0${hugePagesAreOptIn() ? ',thp:always' : ''}`;
}
