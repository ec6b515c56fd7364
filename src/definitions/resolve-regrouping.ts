import type { Path, Report } from '../shared/problem.js';
import { quote, suggest } from '../shared/wording.js';
import type { EventLog, Field } from './model.js';
import { resolveName } from './resolve-parts.js';
import type { EventLogSpec } from './schema.js';

// A log with `source: { events: OTHER }` has its own entities and aggregations, and inherits the rest from OTHER.

const INHERITED_KEYS = ['timestamp', 'created_timestamp', 'id', 'columns', 'push_source'] as const;
const READ_OPTIONS = ['timezone', 'date_order', 'decimal', 'encoding'] as const;

/** The name of the log whose events this one regroups, if it does. */
export function regroupedName({ source }: Pick<EventLogSpec, 'source'>): string | undefined {
  const given: Readonly<Record<string, unknown>> = source ?? {};
  return typeof given.events === 'string' ? given.events : undefined;
}

/** What a log's events are, without its aggregations and descriptions, so that a change to those touches no other log. */
function eventsOf({ name, entities, keys, timestamp, created, id, columns, source }: EventLog): EventLog {
  const plain = columns.map(({ name, type, column, sql }) => ({ name, type, column, sql }));
  const times = { timestamp, created };
  return { kind: 'events', name, entities, keys, ...times, id, online: false, source, columns: plain, features: [] };
}

function refuseOwnSettings(spec: EventLogSpec, parent: string, path: Path, report: Report): void {
  const places = [
    ...INHERITED_KEYS.filter((key) => spec[key] !== undefined).map((key) => [key]),
    ...READ_OPTIONS.filter((key) => spec.source?.[key] !== undefined).map((key) => ['source', key]),
  ];
  for (const place of places) {
    const message = `this log takes its events from ${parent}, so "${place.at(-1)}" belongs there. Remove it here.`;
    report({ path: [...path, ...place], onKey: true, message });
  }
}

/** Says why a key cannot be read from the other log's events. Undefined if it can. */
function keyFault({ name, type, column }: Field, parent: EventLog): string | undefined {
  const fields = [...parent.keys, ...parent.columns];
  const field = fields.find((one) => one.name === column);
  if (!field) {
    const known = fields.map((one) => one.name);
    return `the key ${quote(name)} is read from ${parent.name}, which has no key or column ${quote(column)}. ${suggest(column, known)} The source's "columns" can map it to another name.`;
  }
  if (field.type !== type) {
    return `the key ${quote(name)} is ${type}, but ${quote(column)} is ${field.type} in ${parent.name}. Give them one type.`;
  }
  if (name !== column && (name === parent.id || name === parent.timestamp.name)) {
    return `the key ${quote(name)} would hide the ${name === parent.id ? 'id' : 'time'} of ${parent.name}. Rename one.`;
  }
  return undefined;
}

/** The log that a spec names under `source.events`, among `logs`, which are those that have events of their own. */
export function findParent(
  name: string,
  logs: readonly EventLog[],
  specs: { readonly tables?: object; readonly events?: object },
  path: Path,
  report: Report,
): EventLog | undefined {
  const place = [...path, 'source', 'events'];
  const found = logs.find((log) => log.name === name);
  if (found) return found;
  if (Object.hasOwn(specs.events ?? {}, name)) {
    report({ path: place, message: `${quote(name)} has no events of its own. Name the log that they arrive in.` });
  } else if (Object.hasOwn(specs.tables ?? {}, name)) {
    report({ path: place, message: `${quote(name)} is a table. Name an event log.` });
  } else {
    resolveName(logs, name, 'event log', place, report);
  }
  return undefined;
}

/** What a log with these keys inherits. A key hides the other log's key or column of the same name. */
export function inherit(
  spec: EventLogSpec,
  keys: readonly Field[],
  parent: EventLog,
  path: Path,
  report: Report,
): Pick<EventLog, 'timestamp' | 'created' | 'id' | 'columns' | 'parent'> {
  refuseOwnSettings(spec, parent.name, path, report);
  for (const key of keys) {
    const message = keyFault(key, parent);
    const place = key.column === key.name ? ['entities'] : ['source', 'columns', key.name];
    if (message) report({ path: [...path, ...place], message });
  }
  const asDeclared = (field: Field): Field => ({ ...field, column: field.name });
  return {
    timestamp: asDeclared(parent.timestamp),
    created: parent.created && asDeclared(parent.created),
    id: parent.id,
    columns: [...parent.keys, ...parent.columns]
      .filter(({ name }) => !keys.some((key) => key.name === name))
      .map(({ name, type, sql, renamedFrom }) => ({ name, type, column: name, sql, renamedFrom })),
    parent: eventsOf(parent),
  };
}
