import { narrowLookups } from '../definitions/lookup-chain.js';
import type { Derived, Model, Service } from '../definitions/model.js';
import { isTimeInput, serviceColumns } from '../definitions/service-columns.js';
import type { Workspace } from '../engine/workspace.js';
import { retrieveFeatures } from '../retrieval/historical.js';
import { openEntities } from '../retrieval/open-entities.js';
import { formatInstant, now, requireInstant } from '../shared/instant.js';
import { mentions, tokenize } from '../sql/tokens.js';
import type { CatalogTable } from './catalog-data.js';
import { type FeatureProfile, profileFeatures } from './profile.js';

/** The service cut down to the derived features that need no input from a caller, and the lookups that those read. */
function selfContained(service: Service): Service {
  const names = serviceColumns(service).map(({ name }) => name);
  const readBy = ({ sql }: Derived): string[] => mentions(tokenize(sql, names)).map(({ name }) => name);
  const inputs = service.inputs.filter((input) => isTimeInput(service, input));
  const unknown = new Set(service.inputs.filter((input) => !inputs.includes(input)).map(({ name }) => name));
  for (const feature of service.derived)
    if (readBy(feature).some((name) => unknown.has(name))) unknown.add(feature.name);
  const derived = service.derived.filter(({ name }) => !unknown.has(name));
  const read = new Set(derived.flatMap(readBy));
  return { ...service, inputs, derived, lookups: narrowLookups(service.lookups, ({ name }) => read.has(name)) };
}

/** Whether the lookups are all read by the same keys of the caller's, so that each key makes one entity row. */
function shareKeys({ lookups }: Service): boolean {
  const given = new Set(lookups.flatMap(({ outputs }) => outputs.map(({ name }) => name)));
  const keySets = lookups.map(({ keys }) => keys.flatMap(({ name }) => (given.has(name) ? [] : [name])).sort());
  return new Set(keySets.filter((keys) => keys.length > 0).map(String)).size <= 1;
}

/**
 * Profiles a service's derived features over every key, at the time of the newest row that they read. Those that need a
 * caller's inputs, or pairs of keys, are left out.
 */
export async function profileDerived(
  workspace: Workspace,
  model: Model,
  whole: Service,
  tables: readonly CatalogTable[],
): Promise<FeatureProfile[]> {
  const service = selfContained(whole);
  const read = tables.filter(({ name }) => service.lookups.some(({ from }) => from === name));
  if (service.derived.length === 0 || !shareKeys(service) || read.some(({ rows }) => rows === undefined)) return [];
  workspace.reporter.progress(`profiling ${service.name}`);
  // A window leaves out the events of its own moment.
  const times = read.flatMap(({ newestEvent, kind }) =>
    newestEvent ? [requireInstant(newestEvent, 'the newest row') + (kind === 'events' ? 1n : 0n)] : [],
  );
  const newest = times.filter((time) => time <= now()).sort((a, b) => Number(b - a))[0] ?? now();
  const selected = { model, service, fullFeatureNames: false };
  const keys = await openEntities(workspace, selected, { at: formatInstant(newest) });
  const { relation } = await retrieveFeatures(workspace, selected, keys);
  return profileFeatures(workspace.engine, relation.from, service.derived);
}
