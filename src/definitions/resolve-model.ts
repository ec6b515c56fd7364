import { checkPipeline } from '../pipeline/check-pipeline.js';
import type { Report } from '../shared/problem.js';
import type { ConnectionKinds } from './connections.js';
import type { Entity, EventLog, Model, Pipeline } from './model.js';
import { checkRenames } from './renames.js';
import { checkDistinct, resolveDocumented } from './resolve-parts.js';
import { findParent, regroupedName } from './resolve-regrouping.js';
import { resolveService } from './resolve-service.js';
import { resolveEventLog, resolveTable } from './resolve-view.js';
import type { DefinitionsSpec } from './schema.js';

function byName<S, T>(specs: Record<string, S> | undefined, resolve: (name: string, spec: S) => T): T[] {
  return Object.entries(specs ?? {})
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, spec]) => resolve(name, spec));
}

/** The logs that have events of their own come first, since the others inherit from them. */
function resolveLogs(
  spec: DefinitionsSpec,
  entities: readonly Entity[],
  connections: ConnectionKinds | undefined,
  report: Report,
): EventLog[] {
  const own = byName(spec.events, (name, log) =>
    regroupedName(log) === undefined ? [resolveEventLog(name, log, entities, connections, report)] : [],
  ).flat();
  const regrouping = byName(spec.events, (name, log) => {
    const other = regroupedName(log);
    if (other === undefined) return [];
    const parent = findParent(other, own, spec, ['events', name], report);
    // Without the other log, every column would be reported as unknown.
    return [resolveEventLog(name, log, entities, connections, parent ? report : () => {}, parent)];
  });
  return [...own, ...regrouping.flat()];
}

/** Resolves names and defaults, and reports the mistakes that a schema cannot see. */
export function resolveModel(spec: DefinitionsSpec, connections: ConnectionKinds | undefined, report: Report): Model {
  const entities = byName(
    spec.entities,
    (name, entity): Entity => ({
      name,
      keys: Object.entries(entity.keys).map(([key, type]) => ({ name: key, type })),
      ...resolveDocumented(entity),
    }),
  );
  const tables = byName(spec.tables, (name, table) => resolveTable(name, table, entities, connections, report));
  const logs = resolveLogs(spec, entities, connections, report);
  const claims = [
    ...tables.map(({ name }) => ({ name, role: 'a table', path: ['tables', name] })),
    ...logs.map(({ name }) => ({ name, role: 'an event log', path: ['events', name] })),
  ];
  checkDistinct(claims, 'Rename one.', report);
  const views = [...tables, ...logs].sort((a, b) => (a.name < b.name ? -1 : 1));
  checkRenames(views, report);
  const pipelines = byName(
    spec.pipelines,
    (name, pipeline): Pipeline => ({
      name,
      stages: checkPipeline(pipeline.stages, ['pipelines', name, 'stages'], report),
      ...resolveDocumented(pipeline),
    }),
  );
  const services = byName(spec.feature_services, (name, service) =>
    resolveService(name, service, { entities, views, pipelines }, report),
  );
  return { entities, views, services, pipelines };
}
