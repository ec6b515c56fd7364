import { databaseOf, siteOf } from '../compiler/site.js';
import type { Config } from '../definitions/config-schema.js';
import { openSnapshot } from '../engine/embedded/snapshot-engine.js';
import type { Engine } from '../engine/engine.js';
import { type EngineOptions, embeddedFolderOf, openEngine } from '../engine/open-engine.js';
import type { Store } from '../engine/tables.js';
import { readCommitted } from '../registry/registry.js';

/** A snapshot cannot keep a write: the steps that an interrupted apply has left, or the rows that a service logs. */
async function mayWrite(store: Store): Promise<boolean> {
  const applied = await readCommitted(store);
  return applied !== undefined && (applied.steps.length > 0 || applied.model.services.some(({ log }) => log));
}

/** Opens an engine for one short online lookup: a snapshot where that is faster, and otherwise the store itself. */
export async function openForLookup(config: Config, options: EngineOptions): Promise<Engine> {
  const site = siteOf(config);
  const engine = config.store?.url
    ? undefined
    : await openSnapshot(embeddedFolderOf(config, options.dir), databaseOf(site), options.memoryLimit);
  if (engine && !(await mayWrite({ engine, site }).catch(() => true))) return engine;
  await engine?.close();
  return openEngine(config, options);
}
