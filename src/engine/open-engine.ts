import { resolve } from 'node:path';
import { siteOf } from '../compiler/site.js';
import type { Config } from '../definitions/config-schema.js';
import { EmbeddedEngine } from './embedded/embedded-engine.js';
import { holdStoreFolder, type WaitOptions } from './embedded/embedded-folder.js';
import { StoreHeld } from './embedded/store-holder.js';
import type { Engine } from './engine.js';
import { checkPlacement } from './server/check-placement.js';
import { serverAddress } from './server/server-address.js';
import { sweepScratchFolders } from './staging/scratch-folder.js';
import { sweepEmbedded, sweepServer } from './staging/staging.js';

export interface EngineOptions extends WaitOptions {
  readonly dir: string;
  readonly memoryLimit?: number;
}

/** Connects to the store that a repo's `feature_store.yaml` names, and clears what killed processes left there. */
export async function openEngine(config: Config, options: EngineOptions): Promise<Engine> {
  const { store = {} } = config;
  const { dir, memoryLimit, signal } = options;
  sweepScratchFolders();
  if (store.url) {
    const { ServerEngine } = await import('./server/server-engine.js');
    const site = siteOf(config);
    const engine = await ServerEngine.connect(serverAddress(store), { cluster: site.cluster, memoryLimit, signal });
    await checkPlacement({ engine, site }).catch(async (error: unknown) => {
      await engine.close();
      throw error;
    });
    await sweepServer({ engine, site });
    return engine;
  }
  try {
    const folder = await holdStoreFolder(resolve(dir, store.path || '.hindcast'), options);
    const engine = new EmbeddedEngine(folder, memoryLimit);
    if (folder.first) await sweepEmbedded(engine);
    return engine;
  } catch (error) {
    if (!(error instanceof StoreHeld)) throw error;
    const { GuestEngine } = await import('./sharing/guest-engine.js');
    const engine = await GuestEngine.join(error.holder, memoryLimit);
    if (!engine) throw error;
    await sweepServer({ engine, site: siteOf(config) });
    return engine;
  }
}
