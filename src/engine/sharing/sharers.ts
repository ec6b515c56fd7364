import { announceSharing, holdOpenStore } from '../embedded/embedded-folder.js';
import { Semaphore } from '../embedded/semaphore.js';
import { reserveForServing } from '../embedded/threads.js';
import type { Host } from './host.js';

/** A part of this process that wants other processes to be able to use the embedded store. */
export interface Sharer {
  /** True if it is long-lived, as a server or a notebook is. Others then work through it and do not wait for it. */
  readonly resident: boolean;
  /** The address of the feature server that it runs. */
  readonly url?: string;
  /** Called just before a guest ends. The guest may have changed the definitions. */
  onGuestLeave?(): void;
}

const sharers = new Set<Sharer>();
let hosting: { readonly host: Host; release(): Promise<void> } | undefined;

/** Opening a store clears its staging tables, and no guest or other part of this process may start work before that. */
export const opening = new Semaphore(1);

export const isResident = (): boolean => [...sharers].some(({ resident }) => resident);

/**
 * Makes this process the store's host if it has the store open and something in it wants to share, and ends that
 * when nothing does any more. Call it inside `opening`.
 */
export async function updateHosting(): Promise<void> {
  const hold = sharers.size > 0 && !hosting ? await holdOpenStore() : undefined;
  if (hold) {
    const { startHost } = await import('./host.js');
    const host = await startHost(() => {
      for (const sharer of sharers) sharer.onGuestLeave?.();
    });
    hosting = { host, release: hold.release };
  }
  if (!hosting) return;
  const { host, release } = hosting;
  const serving = [...sharers].find(({ url }) => url !== undefined)?.url;
  reserveForServing(serving !== undefined);
  if (sharers.size > 0) {
    return announceSharing({ serving, socket: host.socket, resident: isResident() });
  }
  hosting = undefined;
  announceSharing({});
  await host.stop();
  await release();
}

/**
 * Lets other processes of this user work on the embedded store whenever this one holds it: now, or once it has opened
 * it or taken it over. Returns a function that stops that.
 */
export async function shareStore(sharer: Sharer): Promise<() => Promise<void>> {
  sharers.add(sharer);
  await opening.run(updateHosting);
  return () => {
    sharers.delete(sharer);
    return opening.run(updateHosting);
  };
}
