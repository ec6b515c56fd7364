import type { IncomingMessage } from 'node:http';

/** A caller that sends nothing for this long may be waiting for the answer. */
const IDLE_MS = 1000;
/** The longest wait for the end of a body that is not wanted. */
const MAX_DISCARD_MS = 20_000;

/**
 * Reads and drops what is left of a refused request's body. Most clients send a whole body before they read, so if the
 * connection closed sooner they would report a broken pipe, and never see the refusal.
 */
export function discardBody(request: IncomingMessage): Promise<void> {
  if (request.complete || request.destroyed) return Promise.resolve();
  return new Promise((resolve) => {
    const timers = [setTimeout(finish, IDLE_MS), setTimeout(finish, MAX_DISCARD_MS)];
    const keepWaiting = (): unknown => timers[0]?.refresh();
    function finish(): void {
      for (const timer of timers) clearTimeout(timer);
      request.off('data', keepWaiting);
      resolve();
    }
    request.on('data', keepWaiting).once('end', finish).once('close', finish).resume();
  });
}
