import { siteOf } from '../compiler/site.js';
import { loadConfig } from '../definitions/config.js';
import { openEngine } from './open-engine.js';
import type { Project } from './workspace.js';

/** Reads a repo's `feature_store.yaml` and connects to its store. */
export async function openProject(
  given: Omit<Project, 'config' | 'site' | 'engine'>,
  open = openEngine,
): Promise<Project> {
  const config = loadConfig(given.dir);
  const engine = await open(config, given);
  const cancel = (): void => void engine.cancel().catch(() => {});
  given.signal?.addEventListener('abort', cancel);
  given.onClose(() => {
    given.signal?.removeEventListener('abort', cancel);
    return engine.close();
  });
  given.signal?.throwIfAborted();
  return { ...given, config, site: siteOf(config), engine };
}
