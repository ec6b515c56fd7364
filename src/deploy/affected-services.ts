import { fieldsBehind } from '../definitions/computed-fields.js';
import { labelLog, labelLookup } from '../definitions/label.js';
import type { Lookup, Model, Service, View } from '../definitions/model.js';
import { predecessors } from '../definitions/renames.js';
import type { Difference, FieldChange } from './diff.js';

const DOCUMENTATION_ONLY = /^(\w+\.[^.]+\.|stages\..+\.)?(description|owner|tags)$/;
const MONITORING_ONLY = /^(log|(features|columns)\.[^.]+\.checks)\./;

/** The settings of a view that decide which rows it has, and which of them a lookup matches. */
const CHOOSES_ROWS = /^(kind|keys\..*|timestamp|created_timestamp|valid_until|id|online|source\..*)$/;

/**
 * Whether a change to a view can change what a lookup returns. `was` holds the service's lookups of it before the
 * change.
 */
function affectsLookup({ field }: FieldChange, view: View, lookup: Lookup, was: readonly Lookup[]): boolean {
  if (CHOOSES_ROWS.test(field)) return true;
  if (field === 'lookback') return !was.some(({ lookback }) => lookback === lookup.lookback);
  const [section, name = '', setting] = field.split('.');
  if (setting === 'name') return false;
  const read = lookup.outputs.map(({ feature }) => feature);
  const isBehind = (
    names: readonly (string | undefined)[],
    conditions: readonly (string | undefined)[] = [],
  ): boolean => fieldsBehind(view, names, [view.source.where, ...conditions]).some((input) => input.name === name);
  if (view.kind === 'table') return read.includes(name) || (section === 'features' && isBehind(read));
  if (section !== 'columns') return read.includes(name);
  const aggregations = view.features.filter((feature) => read.includes(feature.name));
  return aggregations.some(({ column, where }) => isBehind([view.id, column], [where]));
}

/** The services whose results a difference changes. A service that is being added or removed is not listed. */
export function affectedServices(difference: Difference, before: Model, after: Model): string[] {
  const { action, kind, name } = difference;
  const fields = difference.fields.filter(
    ({ field }) => !DOCUMENTATION_ONLY.test(field) && !MONITORING_ONLY.test(field),
  );
  const earlier = predecessors(before.services, after.services);
  const view = after.views.find((other) => other.name === name);
  const affected = (service: Service, was: Service): boolean => {
    if (kind === 'feature service') return service.name === name;
    if (kind === 'pipeline') return service.pipeline === name;
    if (!view || (kind !== 'table' && kind !== 'event log')) return false;
    const label = service.labelDefinition;
    if (label?.from === name) {
      const ofLog = fields.filter(({ field }) => !/^(aggregations\.|online$)/.test(field));
      if (ofLog.some((field) => affectsLookup(field, labelLog(view, label), labelLookup(label), []))) return true;
    }
    const earlierLookups = was.lookups.filter(({ from }) => from === (difference.renamedFrom ?? name));
    return service.lookups.some(
      (lookup) => lookup.from === name && fields.some((field) => affectsLookup(field, view, lookup, earlierLookups)),
    );
  };
  if (action === 'remove' || fields.length === 0) return [];
  return after.services.flatMap((service) => {
    const was = earlier.get(service.name);
    return was && affected(service, was) ? [service.name] : [];
  });
}
