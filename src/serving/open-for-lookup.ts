import { databaseOf, siteOf } from '../compiler/site.js';
import type { Config } from '../definitions/config-schema.js';
import { openSnapshot } from '../engine/embedded/snapshot-engine.js';
import type { Engine } from '../engine/engine.js';
import { type EngineOptions, embeddedFolderOf, openEngine } from '../engine/open-engine.js';
import { hasStepsLeft } from '../registry/registry.js';

/** Opens an engine for one short online lookup: a snapshot where that is faster, and otherwise the store itself. */
export async function openForLookup(config: Config, options: EngineOptions): Promise<Engine> {
  const site = siteOf(config);
  const engine = config.store?.url
    ? undefined
    : await openSnapshot(embeddedFolderOf(config, options.dir), databaseOf(site), options.memoryLimit);
  // The steps that an interrupted apply has left can be run only in the store itself.
  if (engine && !(await hasStepsLeft({ engine, site }).catch(() => true))) return engine;
  await engine?.close();
  return openEngine(config, options);
}
