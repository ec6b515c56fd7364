import { lookingAhead } from '../aggregations/window-bounds.js';
import type { EventLog, LabelDefinition, Lookup, Service, View } from './model.js';

// A computed label is not among its service's lookups, so nothing that serves or scores can reach it. The commands that
// build training rows add it as one last lookup, of a copy of its log whose only aggregation looks ahead.

export function labelLookup({ name, type, from, keys, time }: LabelDefinition): Lookup {
  return { from, keys, time, outputs: [{ feature: name, name, fullName: name, type }], looksAhead: true };
}

/** The service with its computed label, if it has one, as its last lookup. */
export function withLabelLookup(service: Service): Service {
  const { labelDefinition, lookups } = service;
  return labelDefinition ? { ...service, lookups: [...lookups, labelLookup(labelDefinition)] } : service;
}

/** The log as `labelLookup` reads it. */
export function labelLog(log: View, label: LabelDefinition): EventLog {
  if (log.kind !== 'events') throw new Error(`The label ${label.name} reads ${log.name}, which is not an event log.`);
  const { name, type, function: aggregate, column, q, n, where, horizon } = label;
  return { ...log, features: [{ name, type, function: aggregate, column, q, n, where, ...lookingAhead(horizon) }] };
}
