import { parseDuration } from '../shared/duration.js';
import type { Path, Report } from '../shared/problem.js';
import { quote } from '../shared/wording.js';
import { isScalar, type Typed } from '../values/value-type.js';
import { checkExpression } from './check-expressions.js';
import { computedFields, rowFields } from './computed-fields.js';
import type { ConnectionKinds } from './connections.js';
import { resolveChecks } from './field-checks.js';
import type { Entity, EventLog, Field, Table, View } from './model.js';
import { resolveAggregations } from './resolve-aggregation.js';
import { type Claim, checkDistinct, resolveDocumented, resolveName } from './resolve-parts.js';
import { inherit, regroupedName } from './resolve-regrouping.js';
import { resolveSource } from './resolve-source.js';
import { resolveStream } from './resolve-stream.js';
import type { EventLogSpec, FieldSpec, TableSpec } from './schema.js';

type ViewSpec = TableSpec | EventLogSpec;

/**
 * The key columns of a view's entities, each listed once. Two entities may share one, as a shop and a shelf share the
 * shop's id.
 */
function resolveKeys(spec: ViewSpec, entities: readonly Entity[], path: Path, report: Report): Typed[] {
  const keys: Typed[] = [];
  spec.entities.forEach((name, index) => {
    const place = [...path, 'entities', index];
    for (const key of resolveName(entities, name, 'entity', place, report)?.keys ?? []) {
      const earlier = keys.find((other) => other.name === key.name);
      if (!earlier) keys.push(key);
      else if (earlier.type !== key.type) {
        const message = `the key ${quote(key.name)} is ${earlier.type} in one entity and ${key.type} in ${quote(name)}. Give it one type, or two names.`;
        report({ path: place, message });
      }
    }
  });
  return keys;
}

function mapped(spec: ViewSpec, { name, type }: Typed): Field {
  const column = Object.entries(spec.source?.columns ?? {}).find(([declared]) => declared === name)?.[1];
  return { name, type, column: column ?? name };
}

function timeField(spec: ViewSpec, name: string | undefined): Field | undefined {
  return name === undefined ? undefined : mapped(spec, { name, type: 'timestamp' });
}

function resolveFields(spec: ViewSpec, fields: Record<string, FieldSpec>, path: Path, report: Report): Field[] {
  return Object.entries(fields).map(([name, field]) => {
    if (typeof field === 'string') return mapped(spec, { name, type: field });
    const base = mapped(spec, { name, type: field.type });
    return {
      ...base,
      column: field.column ?? base.column,
      sql: field.sql,
      checks: resolveChecks(field.checks, base, [...path, name, 'checks'], report),
      renamedFrom: field.renamed_from,
      ...resolveDocumented(field),
    };
  });
}

/** Resolves the settings that tables and event logs share. `values` are the names of the other stored columns. */
function resolveCommon(
  name: string,
  spec: ViewSpec,
  entities: readonly Entity[],
  connections: ConnectionKinds | undefined,
  values: readonly Claim[],
  path: Path,
  report: Report,
): Omit<Table, 'kind' | 'features'> {
  const keys = resolveKeys(spec, entities, path, report).map((key) => mapped(spec, key));
  const times = { timestamp: spec.timestamp, valid_until: 'valid_until' in spec ? spec.valid_until : undefined };
  const claims: Claim[] = [
    ...keys.map((key) => ({ name: key.name, role: 'a key', path: [...path, 'entities'] })),
    ...Object.entries(times).flatMap(([key, column]) =>
      column === undefined ? [] : [{ name: column, role: `the ${key} column`, path: [...path, key] }],
    ),
    ...values,
  ];
  checkDistinct(claims, 'Rename one; "column" or the source\'s "columns" can still read the same data.', report);
  const created = timeField(spec, spec.created_timestamp);
  if (spec.entities.every((entity) => entities.some((known) => known.name === entity))) {
    for (const column of Object.keys(spec.source?.columns ?? {})) {
      const place = [...path, 'source', 'columns', column];
      resolveName(created ? [...claims, created] : claims, column, 'key or time column', place, report, true);
    }
  }
  const source = resolveSource(spec.source, connections, [...path, 'source'], report);
  return {
    name,
    entities: spec.entities,
    keys,
    created,
    online: spec.online !== false,
    source,
    pushSource: spec.push_source,
    freshness: parseDuration(spec.freshness ?? 'none'),
    stream: resolveStream(spec, connections, path, report),
    renamedFrom: spec.renamed_from,
    ...resolveDocumented(spec),
  };
}

function claimsOf(fields: readonly Field[], role: string, path: Path): Claim[] {
  return fields.map(({ name }) => ({ name, role, path: [...path, name] }));
}

/** The checks of a view's `sql` columns and its source's `where` that need no database. Returns the view. */
function checkRowExpressions<V extends View>(view: V, spec: ViewSpec, path: Path, report: Report): V {
  const names = rowFields(view).map(({ name }) => name);
  const [section, fields] = 'features' in spec ? ['features', spec.features] : ['columns', spec.columns];
  // Inherited columns are checked where they are declared.
  for (const { name, sql } of fields ? computedFields(view) : []) {
    checkExpression(sql, names, [...path, section, name, 'sql'], report);
    const field = fields?.[name];
    if (spec.source?.columns?.[name] === undefined && (typeof field !== 'object' || field.column === undefined))
      continue;
    const message = `${quote(name)} has both "sql" and a column of the source. Declare that column under another name, and read it in "sql".`;
    report({ path: [...path, section, name, 'sql'], onKey: true, message });
  }
  const { where } = view.source;
  if (where !== undefined) checkExpression(where, names, [...path, 'source', 'where'], report);
  return view;
}

export function resolveTable(
  name: string,
  spec: TableSpec,
  entities: readonly Entity[],
  connections: ConnectionKinds | undefined,
  report: Report,
): Table {
  const path = ['tables', name];
  const features = resolveFields(spec, spec.features, [...path, 'features'], report);
  for (const key of ['lookback', 'valid_until', 'freshness'] as const) {
    if (spec.timestamp !== undefined || spec[key] === undefined) continue;
    report({
      path: [...path, key],
      onKey: true,
      message: `a static table has no "${key}". Add "timestamp", or remove it.`,
    });
  }
  if (regroupedName(spec) !== undefined) {
    const message = 'only an event log can take the events of another. Move this definition under "events".';
    report({ path: [...path, 'source', 'events'], onKey: true, message });
  }
  const table: Table = {
    kind: 'table',
    ...resolveCommon(
      name,
      spec,
      entities,
      connections,
      claimsOf(features, 'a feature', [...path, 'features']),
      path,
      report,
    ),
    timestamp: timeField(spec, spec.timestamp),
    validUntil: timeField(spec, spec.valid_until),
    lookback: parseDuration(spec.lookback ?? 'none'),
    features,
  };
  return checkRowExpressions(table, spec, path, report);
}

/** `parent` is the log whose events this one regroups, if it does. */
export function resolveEventLog(
  name: string,
  spec: EventLogSpec,
  entities: readonly Entity[],
  connections: ConnectionKinds | undefined,
  report: Report,
  parent?: EventLog,
): EventLog {
  const path = ['events', name];
  const columns = resolveFields(spec, spec.columns ?? {}, [...path, 'columns'], report);
  const common = resolveCommon(
    name,
    spec,
    entities,
    connections,
    claimsOf(columns, 'a column', [...path, 'columns']),
    path,
    report,
  );
  if (spec.timestamp === undefined && !parent) {
    report({ path, onKey: true, message: `${quote(name)} needs the key "timestamp". Add it.` });
  }
  const id =
    spec.id === undefined || parent ? undefined : resolveName(columns, spec.id, 'column', [...path, 'id'], report);
  if (id && !isScalar(id.type))
    report({ path: [...path, 'id'], message: 'an id cannot be an array. Choose another column.' });
  const timestamp = mapped(spec, { name: spec.timestamp ?? '', type: 'timestamp' });
  const inherited = parent && inherit(spec, common.keys, parent, path, report);
  const log = { ...common, timestamp, id: spec.id, columns, ...inherited };
  const features = resolveAggregations(spec.aggregations, log, [...path, 'aggregations'], report);
  const live = spec.online === 'live' || undefined;
  return checkRowExpressions<EventLog>({ kind: 'events', ...log, live, features }, spec, path, report);
}
