import { functionOf } from '../aggregations/function-table.js';
import { parseDuration } from '../shared/duration.js';
import type { Path, Report } from '../shared/problem.js';
import { quote } from '../shared/wording.js';
import { keyTypeProblem } from './check-chain.js';
import { keySource } from './lookup-chain.js';
import type { LabelDefinition, Model, Service } from './model.js';
import { resolveAggregation } from './resolve-aggregation.js';
import { resolveLookup } from './resolve-lookup.js';
import { resolveDocumented } from './resolve-parts.js';
import type { LabelSpec } from './schema.js';

/** Resolves a label that is computed from a log. Undefined if that log cannot be found. */
export function resolveLabel(
  spec: LabelSpec,
  service: Pick<Service, 'time' | 'lookups'>,
  known: Pick<Model, 'entities' | 'views'>,
  path: Path,
  report: Report,
): LabelDefinition | undefined {
  const lookup = resolveLookup(spec, service, known, path, report);
  const log = known.views.find(({ name }) => name === spec.from);
  if (!lookup || !log) return undefined;
  if (log.kind !== 'events') {
    const message = `${log.name} is a table, and a label is computed from an event log. Declare its source under "events" too.`;
    report({ path: [...path, 'from'], message });
    return undefined;
  }
  if (functionOf(spec).measuresTime) {
    const message = `${spec.function} measures time back from each row, so it cannot be a label. Use another function, such as any.`;
    report({ path: [...path, 'function'], message });
  }
  const horizon = parseDuration(spec.horizon) ?? 0;
  if (horizon === 0) report({ path: [...path, 'horizon'], message: 'a horizon of 0 holds no event. Lengthen it.' });
  for (const key of lookup.keys) {
    const source = keySource(service.lookups, service.lookups.length, key.name);
    const message = source && keyTypeProblem(lookup, key, source);
    if (message) report({ path: [...path, spec.lookup_key === undefined ? 'from' : 'lookup_key'], message });
  }
  if (log.keys.some(({ name }) => name === spec.name)) {
    report({ path: [...path, 'name'], message: `${quote(spec.name)} is a key of ${log.name}. Rename the label.` });
  }
  const {
    name,
    type,
    function: aggregate,
    column,
    q,
    n,
    where,
  } = resolveAggregation(spec.name, spec, log, path, report);
  const { from, keys, time } = lookup;
  return {
    name,
    type,
    from,
    keys,
    time,
    function: aggregate,
    column,
    q,
    n,
    where,
    horizon,
    ...resolveDocumented(spec),
  };
}
