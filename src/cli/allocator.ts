import { readFileSync } from 'node:fs';

/** The tighter the limit, the sooner freed memory goes back: after 100 ms under 500 MB. */
const LIMIT_BYTES_PER_MS = 5e6;

function hugePagesAreOptIn(): boolean {
  try {
    return readFileSync('/sys/kernel/mm/transparent_hugepage/enabled', 'utf8').includes('[madvise]');
  } catch {
    return false;
  }
}

/**
 * Sets up embedded ClickHouse's allocator, which reads this once, when the engine is loaded. Under a memory limit it
 * gives freed memory back soon. Otherwise it spares page faults: it asks Linux for huge pages, and uses a freed column
 * of over 64 MB again as it does a smaller one.
 */
export function tuneAllocator(memoryLimit: number | undefined): void {
  process.env.JE_MALLOC_CONF ??= memoryLimit
    ? `dirty_decay_ms:${Math.ceil(memoryLimit / LIMIT_BYTES_PER_MS)}`
    : `oversize_threshold:0${hugePagesAreOptIn() ? ',thp:always' : ''}`;
}
