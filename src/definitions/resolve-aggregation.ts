import { functionOf } from '../aggregations/function-table.js';
import { parseDuration } from '../shared/duration.js';
import type { Path, Report } from '../shared/problem.js';
import { quote } from '../shared/wording.js';
import { checkExpression } from './check-expressions.js';
import type { Aggregation, EventLog, Field } from './model.js';
import { resolveDocumented, resolveName } from './resolve-parts.js';
import type { AggregationSpec } from './schema.js';

type Log = Omit<EventLog, 'kind' | 'features'>;

function resolveColumn(name: string, log: Log, path: Path, report: Report): Field | undefined {
  const other = [...log.keys, log.timestamp].find((field) => field.name === name);
  if (!other) return resolveName(log.columns, name, 'column', path, report);
  const copy = `${name}_value: { type: ${other.type}, column: ${quote(other.column)} }`;
  report({ path, message: `${quote(name)} is not one of "columns". To aggregate it, add it there as ${copy}.` });
  return undefined;
}

export function resolveAggregation(
  name: string,
  spec: AggregationSpec,
  log: Log,
  path: Path,
  report: Report,
): Aggregation {
  const place = [...path, 'column'];
  const column = spec.column === undefined ? undefined : resolveColumn(spec.column, log, place, report);
  const descriptor = functionOf(spec);
  if (spec.column === undefined && descriptor.needsColumn) {
    report({ path, message: `${spec.function} needs a "column". Name one of the log's columns.` });
  }
  const refused = column !== undefined && !descriptor.takes(column.type);
  if (refused) {
    report({ path: place, message: `${spec.function} cannot take ${quote(column.name)}, which is ${column.type}.` });
  }
  if (log.keys.some((key) => key.name === name)) {
    report({ path, onKey: true, message: `${quote(name)} is both a key and an aggregation. Rename the aggregation.` });
  }
  if (spec.where !== undefined) {
    const readable = [...log.keys, ...log.columns, log.timestamp].map((field) => field.name);
    checkExpression(spec.where, readable, [...path, 'where'], report);
  }
  return {
    name,
    // After an error, float64 stands in so that the rest of the definitions can still be checked.
    type: refused ? 'float64' : descriptor.resultType(column?.type ?? 'float64'),
    function: spec.function,
    column: spec.column,
    window: parseDuration(spec.window),
    where: spec.where,
    ...resolveDocumented(spec),
  };
}
