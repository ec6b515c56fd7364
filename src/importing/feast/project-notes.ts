import type { Notes } from '../draft.js';
import { hasVariable } from './feast-config.js';
import type { Located } from './locate.js';
import { requestSourcesOf } from './on-demand.js';
import type { FeastProject } from './project.js';

function unusedSources({ sources, views, onDemandViews }: FeastProject): string[] {
  const used = [...views.flatMap(({ batch, stream }) => [batch, stream]), ...onDemandViews.flatMap(requestSourcesOf)];
  const names = new Set(used.map((source) => source?.name));
  return sources.map(({ name }) => name).filter((name) => !names.has(name));
}

/** Notes what the registry holds beyond the imported objects, and what holds for all of them. */
export function noteProject({ project, otherProjects, config }: Located, notes: Notes): void {
  const { datasets, permissions, references, tables, unknown } = project.others;
  const leftOut: readonly (readonly [names: readonly string[], what: string, advice: string])[] = [
    [otherProjects, 'Other projects of the registry', 'Import each from its own Feast repo, or with --project NAME.'],
    [unusedSources(project), 'Data sources that no view reads', '"hindcast infer" drafts a table for a source.'],
    [datasets, 'Saved datasets', 'Their data stays where it is. "get-historical --output" saves a new one.'],
    [references, 'Validation references', 'Write their rules as "checks" on the features.'],
    [
      permissions,
      'Permissions',
      'The server has one token to read and one to write: HINDCAST_READ_TOKEN and HINDCAST_TOKEN.',
    ],
    [tables, 'Feature tables of an early Feast', 'Make them feature views, and import again.'],
    [unknown, 'Parts of the registry that are newer than Feast 0.68', 'Look for them in the Feast repo.'],
  ];
  for (const [names, what, advice] of leftOut) {
    if (names.length > 0) notes.todo(`${what} are not imported: ${names.join(', ')}. ${advice}`);
  }
  if (!config) {
    notes.todo(
      "Feast's feature_store.yaml was not found, so its stores are not carried over, and relative paths are taken to start near the registry. If that is wrong, import again with --feast-repo DIR.",
    );
  } else if (config.project !== project.name && !hasVariable(config.project)) {
    notes.todo(
      `Its stores and relative paths are taken from the Feast repo of another project, ${config.project}, so its sources may be that project's files. If it has a repo of its own, import that folder instead.`,
    );
  }
  notes.differs(
    'Online rows are not copied. "hindcast materialize" fills the online store from the sources, without rows that were only pushed online.',
  );
  if (project.views.some(({ ttl, aggregations }) => ttl > 0 && !aggregations?.length)) {
    notes.differs(
      'A ttl is now a lookback. Online, an older row is still served, as in Feast, but with the status OUTSIDE_MAX_AGE. A service with "online_lookback: enforce" makes it null, as in training.',
    );
  }
}
