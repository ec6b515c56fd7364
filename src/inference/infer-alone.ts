import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { siteOf } from '../compiler/site.js';
import { loadConfig } from '../definitions/config.js';
import { CONFIG_FILE, findRepo, USUAL_REPOS } from '../definitions/repo-files.js';
import { EmbeddedEngine } from '../engine/embedded/embedded-engine.js';
import { holdAnyFolder } from '../engine/embedded/embedded-folder.js';
import { type Project, withWorkspace } from '../engine/workspace.js';
import { withoutSecrets } from '../shared/secrets.js';
import { type InferOptions, type Inferred, infer } from './infer.js';

/** Runs `infer` on a scratch engine, so that it opens no store. Only a connection needs a repo. */
export async function inferAlone(
  repo: string | undefined,
  options: InferOptions,
  { reporter, memoryLimit, signal }: Pick<Project, 'reporter' | 'memoryLimit' | 'signal'>,
): Promise<Inferred> {
  const named = repo !== undefined || options.connection !== undefined;
  const dir = named || USUAL_REPOS.some((one) => existsSync(join(one, CONFIG_FILE))) ? findRepo(repo) : resolve();
  const config = options.connection === undefined ? { project: 'infer' } : loadConfig(dir);
  const engine = new EmbeddedEngine(await holdAnyFolder(), memoryLimit);
  const releases = [() => engine.close()];
  const onClose: Project['onClose'] = (release) => void releases.unshift(release);
  const cancel = (): void => void engine.cancel().catch(() => {});
  signal?.addEventListener('abort', cancel);
  try {
    const project = { dir, config, site: siteOf(config), engine, reporter, memoryLimit, signal, onClose };
    return withoutSecrets(await withWorkspace(project, (workspace) => infer(workspace, options)));
  } finally {
    signal?.removeEventListener('abort', cancel);
    for (const release of releases) await release();
  }
}
