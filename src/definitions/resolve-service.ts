import { checkPipelineInputs } from '../pipeline/check-pipeline.js';
import { parseDuration } from '../shared/duration.js';
import type { Path, Report } from '../shared/problem.js';
import { quote } from '../shared/wording.js';
import { mentions, tokenize } from '../sql/tokens.js';
import { checkChain } from './check-chain.js';
import { checkExpression } from './check-expressions.js';
import { withLabelLookup } from './label.js';
import type { Lookup, Model, Service } from './model.js';
import { resolveLabel } from './resolve-label.js';
import { resolveLookup } from './resolve-lookup.js';
import { type Claim, checkDistinct, resolveDocumented, resolveName } from './resolve-parts.js';
import type { ServiceSpec } from './schema.js';
import { callerColumns, DEFAULT_TIME_COLUMN, serviceColumns } from './service-columns.js';

function checkNames(
  service: Service,
  lookups: readonly (Lookup | undefined)[],
  misplacedKeys: ReadonlySet<string>,
  views: Model['views'],
  path: Path,
  report: Report,
): void {
  const columns = callerColumns(withLabelLookup(service), views, { times: 'timed' }, (message) =>
    report({ path, message }),
  );
  const read = columns.filter(({ name }) => !misplacedKeys.has(name));
  const claims: Claim[] = [
    ...read.map(({ name, role }) => ({ name, role, path })),
    ...lookups.flatMap((lookup, index) =>
      (lookup?.outputs ?? []).map(({ name, feature }) => ({
        name,
        role: `${lookup?.from}:${feature} (lookup ${index + 1})`,
        path: [...path, 'lookups', index, 'from'],
      })),
    ),
    ...service.derived.map(({ name }) => ({ name, role: 'a derived feature', path: [...path, 'derived', name] })),
  ];
  checkDistinct(
    claims,
    'Give one another name; a lookup takes "rename", and a service "full_feature_names: true".',
    report,
  );
  const label = claims.slice(service.labelDefinition ? 0 : read.length).find(({ name }) => name === service.label);
  if (label) {
    const advice = service.labelDefinition
      ? 'Rename the label.'
      : "The label is a column of the caller's file: rename the feature.";
    const message = `${quote(label.name)} is both the label and ${label.role}. ${advice}`;
    report({ path: [...path, 'label'], message });
  }
}

/** The derived features that read the label, directly or through one another. */
function derivedFromLabel({ label, derived }: Service, readable: readonly string[]): string[] {
  const found: string[] = [];
  for (const feature of derived) {
    const read = mentions(tokenize(feature.sql, readable)).filter(({ called }) => !called);
    if (read.some(({ name }) => name === label || found.includes(name))) found.push(feature.name);
  }
  return found;
}

export function resolveService(
  name: string,
  spec: ServiceSpec,
  known: Omit<Model, 'services'>,
  report: Report,
): Service {
  const path = ['feature_services', name];
  const time = spec.timestamp_lookup_key ?? DEFAULT_TIME_COLUMN;
  const naming = spec.full_feature_names ? { fullFeatureNames: true as const } : {};
  const lookups = (spec.lookups ?? []).map((lookup, index) =>
    resolveLookup(lookup, { time, ...naming }, known, [...path, 'lookups', index], report),
  );
  const resolved = lookups.filter((lookup) => lookup !== undefined);
  const service: Service = {
    name,
    time,
    lookups: resolved,
    inputs: Object.entries(spec.inputs ?? {}).map(([input, declared]) => ({
      name: input,
      type: typeof declared === 'string' ? declared : declared.type,
    })),
    derived: Object.entries(spec.derived ?? {}).map(([feature, derived]) => ({
      name: feature,
      type: derived.type,
      sql: derived.sql,
      ...resolveDocumented(derived),
    })),
    label: typeof spec.label === 'object' ? spec.label.name : spec.label,
    ...(typeof spec.label === 'object' && {
      labelDefinition: resolveLabel(spec.label, { time, lookups: resolved }, known, [...path, 'label'], report),
    }),
    exclude: spec.exclude ?? [],
    onlineLookback: spec.online_lookback ?? 'ignore',
    pipeline: spec.pipeline,
    ...naming,
    ...(spec.log && { log: { sample: spec.log.sample ?? 1, retention: parseDuration(spec.log.retention ?? '30d') } }),
    ...resolveDocumented(spec),
  };
  if (lookups.length === 0 && service.inputs.length === 0) {
    report({ path, missing: 'lookups', message: `${quote(name)} reads nothing. Give it "lookups" or "inputs".` });
  }
  const placed = (spec.lookups ?? []).flatMap((given, place) => {
    const lookup = lookups[place];
    return lookup ? [{ lookup, spec: given, place }] : [];
  });
  if (service.log?.retention === 0) {
    const message = 'a retention of zero would keep no row. Write a longer one, or none to keep rows for good.';
    report({ path: [...path, 'log', 'retention'], message });
  }
  checkNames(service, lookups, checkChain(placed, path, report), known.views, path, report);
  const readable = serviceColumns(service).map((column) => column.name);
  for (const derived of service.derived) {
    checkExpression(derived.sql, readable, [...path, 'derived', derived.name, 'sql'], report);
  }
  const fromLabel = derivedFromLabel(service, readable);
  if (service.labelDefinition && fromLabel[0] !== undefined) {
    const message = `${quote(service.labelDefinition.name)} is the label, and a derived feature that reads it would leak it into the features. Remove it.`;
    report({ path: [...path, 'derived', fromLabel[0], 'sql'], message });
  }
  const pipeline =
    spec.pipeline === undefined
      ? undefined
      : resolveName(known.pipelines, spec.pipeline, 'pipeline', [...path, 'pipeline'], report);
  // Skip the pipeline if a lookup failed to resolve, or each of that lookup's features would be reported as unknown.
  if (pipeline && service.lookups.length === lookups.length) {
    const keys = withLabelLookup(service).lookups.flatMap((lookup) => [
      ...lookup.keys.map((key) => key.name),
      lookup.time,
    ]);
    const reader = { name, label: service.label, fromLabel, columns: serviceColumns(service), keys };
    checkPipelineInputs(pipeline.stages, reader, ['pipelines', pipeline.name, 'stages'], report);
  }
  return service;
}
