import { PARAMETERS, type Parameter } from '../aggregations/aggregation-settings.js';
import { functionOf } from '../aggregations/function-table.js';
import { parseDuration } from '../shared/duration.js';
import type { Path, Report } from '../shared/problem.js';
import { quote } from '../shared/wording.js';
import { checkExpression } from './check-expressions.js';
import type { Aggregation, EventLog, Field } from './model.js';
import { type Claim, checkDistinct, resolveDocumented, resolveName } from './resolve-parts.js';
import type { AggregationSpec } from './schema.js';

type Log = Omit<EventLog, 'kind' | 'features'>;

function resolveColumn(name: string, log: Log, path: Path, report: Report): Field | undefined {
  const other = [...log.keys, log.timestamp].find((field) => field.name === name);
  if (!other) return resolveName(log.columns, name, 'column', path, report);
  const copy = `${name}_value: { type: ${other.type}, column: ${quote(other.column)} }`;
  report({ path, message: `${quote(name)} is not one of "columns". To aggregate it, add it there as ${copy}.` });
  return undefined;
}

const PARAMETER_HINTS: Readonly<Record<Parameter, string>> = {
  q: 'Add a fraction from 0 to 1, such as q: 0.9.',
  n: 'Add the number of values, such as n: 5.',
};

function checkParameters(spec: AggregationSpec, path: Path, report: Report): void {
  const { parameter } = functionOf(spec);
  for (const key of PARAMETERS) {
    if (key === parameter && spec[key] === undefined) {
      report({ path, message: `${spec.function} needs "${key}". ${PARAMETER_HINTS[key]}` });
    } else if (key !== parameter && spec[key] !== undefined) {
      report({ path: [...path, key], onKey: true, message: `${spec.function} takes no "${key}". Remove it.` });
    }
  }
}

/** Resolves all of an aggregation but its `windows`. */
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
  checkParameters(spec, path, report);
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
    window: parseDuration(spec.window ?? 'all'),
    offset: parseDuration(spec.offset ?? '0s') || undefined,
    q: spec.q,
    n: spec.n,
    where: spec.where,
    ...resolveDocumented(spec),
  };
}

/** The features of one entry of `aggregations`: itself, or one for each of its `windows`. */
function resolveEntry(name: string, spec: AggregationSpec, log: Log, path: Path, report: Report): Aggregation[] {
  const { window, windows } = spec;
  if (window === undefined && windows === undefined) {
    report({ path, message: 'an aggregation needs "window", such as 30d or all, or a list of them as "windows".' });
  } else if (window !== undefined && windows !== undefined) {
    report({ path: [...path, 'windows'], onKey: true, message: 'give "window" or "windows", not both.' });
  }
  const aggregation = resolveAggregation(name, spec, log, path, report);
  if (windows === undefined) return [aggregation];
  return windows.map((text) => ({
    ...aggregation,
    name: `${name}_${text}`,
    window: parseDuration(text),
    declaredAs: name,
  }));
}

/** Resolves a log's `aggregations`, which is at `path`. */
export function resolveAggregations(
  specs: Readonly<Record<string, AggregationSpec>>,
  log: Log,
  path: Path,
  report: Report,
): Aggregation[] {
  const features = Object.entries(specs).flatMap(([name, spec]) =>
    resolveEntry(name, spec, log, [...path, name], report),
  );
  const claims = features.map(
    ({ name, declaredAs }): Claim => ({
      name,
      role: declaredAs === undefined ? 'an aggregation' : `a window of ${quote(declaredAs)}`,
      path: [...path, declaredAs ?? name],
    }),
  );
  const keys = log.keys.map(({ name }): Claim => ({ name, role: 'a key', path }));
  checkDistinct([...keys, ...claims], 'Rename the aggregation.', report);
  return features;
}
