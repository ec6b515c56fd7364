import { resolve } from 'node:path';
import { CONFIG_FILE } from '../../definitions/repo-files.js';
import { type ImportNote, Notes, type Section } from '../draft.js';
import { configText, definitionFiles, invalidDrafts } from '../repo-text.js';
import { objectNames } from '../valid-names.js';
import { writeRepo } from '../write-repo.js';
import { Connections } from './connections.js';
import { importEntities } from './entities.js';
import { locate } from './locate.js';
import { onDemandDraft } from './on-demand.js';
import { noteProject } from './project-notes.js';
import { importService } from './services.js';
import { importStores } from './stores.js';
import { importView } from './views.js';

export interface ImportFeastOptions {
  /** A Feast repo's folder, its `registry.db`, or the JSON of `feast registry-dump`. */
  readonly path: string;
  /** Default: `feature_repo`, or `hindcast_repo` if that is the Feast repo. */
  readonly outputDir?: string;
  /** Which project of the registry. Default: the Feast repo's, or the only one. */
  readonly project?: string;
  /** The folder of the Feast repo that a registry or a dump belongs to. Default: one that is near it. */
  readonly feastRepo?: string;
}

export interface Imported {
  readonly dir: string;
  readonly project: string;
  readonly files: readonly string[];
  /** The names of what the new repo defines. */
  readonly entities: readonly string[];
  readonly tables: readonly string[];
  readonly events: readonly string[];
  readonly services: readonly string[];
  /** Each is also a comment in the YAML. */
  readonly notes: readonly ImportNote[];
}

/** Writes a repo with the definitions of a Feast registry. It runs no Python, and reads no source. */
export function importFeast(options: ImportFeastOptions): Imported {
  const located = locate(options.path, options);
  const { project, config, root } = located;
  const dir = options.outputDir ?? (resolve('feature_repo') === root ? 'hindcast_repo' : 'feature_repo');
  const context = {
    root,
    output: resolve(dir),
    config,
    connections: new Connections(),
    entities: importEntities(project),
    viewName: objectNames(
      project.views.map(({ name }) => name),
      'table',
    ),
    pushName: objectNames(
      project.views.flatMap(({ stream }) => stream?.name ?? []),
      'push',
    ),
  };
  const views = new Map(project.views.map((view) => [view.name, importView(view, context)]));
  const serviceName = objectNames(
    project.services.map(({ name }) => name),
    'service',
  );
  const drafts = [
    ...[...context.entities.values(), ...views.values()].map(({ draft }) => draft),
    ...project.services.map((service) =>
      importService(service, serviceName(service.name), views, project.onDemandViews),
    ),
    ...project.onDemandViews.map((view) => onDemandDraft(view, project)),
  ];

  const notes = new Notes(`project ${project.name}`);
  const name = objectNames([project.name], 'project')(project.name);
  notes.renamed(project.name, name);
  noteProject(located, notes);
  const settings = configText({ project: name, ...importStores(config, context.connections, notes) }, notes.all);

  const invalid = invalidDrafts(settings, drafts);
  const files = new Map([[CONFIG_FILE, settings], ...definitionFiles(drafts, invalid)]);
  writeRepo(dir, files);
  const defined = (section: Section): string[] =>
    drafts.filter((draft) => draft.section === section && draft.spec && !invalid.has(draft)).map((draft) => draft.name);
  return {
    dir,
    project: name,
    files: [...files.keys()],
    entities: defined('entities'),
    tables: defined('tables'),
    events: defined('events'),
    services: defined('feature_services'),
    notes: [notes, ...drafts.map((draft) => draft.notes)].flatMap(({ all }) => all),
  };
}
