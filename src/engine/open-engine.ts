import { resolve } from 'node:path';
import { siteOf } from '../compiler/site.js';
import type { Config } from '../definitions/config-schema.js';
import type { WaitOptions } from './embedded/embedded-folder.js';
import type { Engine } from './engine.js';
import { checkPlacement } from './server/check-placement.js';
import { serverAddress } from './server/server-address.js';
import { openEmbedded } from './sharing/open-embedded.js';
import { sweepScratchFolders } from './staging/scratch-folder.js';
import { sweepServer } from './staging/staging.js';

export interface EngineOptions extends WaitOptions {
  readonly dir: string;
  readonly memoryLimit?: number;
}

export function embeddedFolderOf({ store }: Config, dir: string): string {
  return resolve(dir, store?.path || '.hindcast');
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
  return openEmbedded(embeddedFolderOf(config, dir), siteOf(config), options);
}
