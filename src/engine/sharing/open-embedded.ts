import { setTimeout } from 'node:timers/promises';
import type { Site } from '../../compiler/site.js';
import { EmbeddedEngine } from '../embedded/embedded-engine.js';
import { holdStoreFolder, type WaitOptions } from '../embedded/embedded-folder.js';
import { readHolder, StoreHeld } from '../embedded/store-holder.js';
import type { Engine } from '../engine.js';
import { sweepEmbedded, sweepServer } from '../staging/staging.js';
import { GuestEngine } from './guest-engine.js';
import { SharedEngine } from './shared-engine.js';
import { isResident, opening, updateHosting } from './sharers.js';

interface EmbeddedOptions extends WaitOptions {
  readonly memoryLimit?: number;
}

/** A host that has just been killed takes a moment to count as dead. */
const JOIN_ATTEMPTS = 5;
const JOIN_PAUSE_MS = 100;

function hold(folder: string, options: EmbeddedOptions): Promise<EmbeddedEngine> {
  return opening.run(async () => {
    const held = await holdStoreFolder(folder, { ...options, joinsAnyHost: isResident() });
    const engine = new EmbeddedEngine(held, options.memoryLimit);
    if (held.first) await sweepEmbedded(engine);
    await updateHosting();
    return engine;
  });
}

async function holdOrJoin(folder: string, options: EmbeddedOptions): Promise<EmbeddedEngine | GuestEngine> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await hold(folder, options);
    } catch (error) {
      if (!(error instanceof StoreHeld)) throw error;
      const guest = await GuestEngine.join(error.holder, options.memoryLimit);
      if (guest) return guest;
      // The holder may have begun to leave since it was seen.
      const { socket, resident } = error.holder;
      const changed = readHolder(folder)?.socket?.path !== socket?.path;
      if (!changed && (!socket || !resident || attempt >= JOIN_ATTEMPTS)) throw error;
      await setTimeout(JOIN_PAUSE_MS, undefined, { signal: options.signal });
    }
  }
}

/** Opens an embedded store or, if another process holds and shares it, works through that one for as long as it does. */
export async function openEmbedded(folder: string, site: Site, options: EmbeddedOptions): Promise<Engine> {
  const first = await holdOrJoin(folder, options);
  if (first instanceof EmbeddedEngine) return first;
  const engine = new SharedEngine(first, () => holdOrJoin(folder, options));
  await sweepServer({ engine, site });
  return engine;
}
