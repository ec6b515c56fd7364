import { parseDuration } from '../shared/duration.js';
import type { Path, Report } from '../shared/problem.js';
import { plural, quote } from '../shared/wording.js';
import { coerce } from '../values/coerce.js';
import { isDocument, type Typed } from '../values/value-type.js';
import { lacksQuotes, storable } from './declared-value.js';
import { fullName } from './feature-selection.js';
import type { Lookup, Model, Output, Service, View } from './model.js';
import { resolveName } from './resolve-parts.js';
import type { LookupSpec } from './schema.js';

function resolveOutputs(spec: LookupSpec, view: View, fullNames: boolean, path: Path, report: Report): Output[] {
  const available: readonly Typed[] = view.features;
  const what = `feature of ${view.name}:`;
  const features =
    spec.features?.flatMap(
      (name, index) => resolveName(available, name, what, [...path, 'features', index], report) ?? [],
    ) ?? available;
  const renames = new Map(Object.entries(spec.rename ?? {}));
  for (const name of renames.keys()) {
    if (spec.features?.includes(name)) continue;
    resolveName(features, name, 'feature of this lookup:', [...path, 'rename', name], report, true);
  }
  const outputs = features.map(({ name, type }) => ({
    feature: name,
    name: renames.get(name) ?? (fullNames ? fullName(view.name, name) : name),
    type,
  }));
  const defaults = new Map(Object.entries(spec.defaults ?? {}));
  for (const [name, value] of defaults) {
    const place = [...path, 'defaults', name];
    const output = resolveName(outputs, name, 'output of this lookup:', place, report, true);
    if (output && lacksQuotes(value, output.type)) {
      report({ path: place, message: `${quote(name)} is ${output.type}, so its default is text. Put it in quotes.` });
    } else if (
      output &&
      coerce(isDocument(output.type) ? value : storable(value, output.type), output.type) === undefined
    ) {
      report({ path: place, message: `this default does not fit ${quote(name)}, which is ${output.type}. Change it.` });
    }
  }
  return outputs.map((output) => ({
    ...output,
    default: storable(defaults.get(output.name) ?? undefined, output.type),
  }));
}

export function resolveLookup(
  spec: LookupSpec,
  service: Pick<Service, 'time' | 'fullFeatureNames'>,
  { entities, views }: Pick<Model, 'entities' | 'views'>,
  path: Path,
  report: Report,
): Lookup | undefined {
  const view = resolveName(views, spec.from, 'table or event log', [...path, 'from'], report);
  if (!view) return undefined;
  const names = view.keys.map((key) => key.name);
  const given = spec.lookup_key === undefined ? names : [spec.lookup_key].flat();
  const keysKnown = view.entities.every((name) => entities.some((entity) => entity.name === name));
  if (given.length !== names.length && keysKnown) {
    const message = `${view.name} has ${plural(names.length, 'key')} (${names.join(', ')}), and this gives ${given.length}. Give one column per key, in that order.`;
    report({ path: [...path, 'lookup_key'], message });
  }
  if (spec.lookback !== undefined && (view.kind === 'events' || !view.timestamp)) {
    const kind = view.kind === 'events' ? 'an event log, whose windows say how far back it reads' : 'a static table';
    report({ path: [...path, 'lookback'], onKey: true, message: `${view.name} is ${kind}. Remove "lookback".` });
  }
  const inherited = view.kind === 'table' ? view.lookback : undefined;
  return {
    from: view.name,
    keys: view.keys.map(({ name, type }, index) => ({ name: given[index] ?? name, type })),
    time: spec.timestamp_lookup_key ?? service.time,
    lookback: spec.lookback === undefined ? inherited : parseDuration(spec.lookback),
    outputs: resolveOutputs(spec, view, service.fullFeatureNames ?? false, path, report),
  };
}
