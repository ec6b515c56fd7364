import { fullName } from '../../definitions/feature-selection.js';
import { quote } from '../../shared/wording.js';
import type { ValueType } from '../../values/value-type.js';
import { type Draft, Notes } from '../draft.js';
import { featureNames } from '../valid-names.js';
import { documented } from './documented.js';
import { addRead, lookupsOf, type Read, type Views } from './lookups.js';
import { derivedOutlines, projectionsOf, requestSourcesOf } from './on-demand.js';
import type { FeastOnDemandView, FeastService } from './registry-shape.js';
import { typeFromFeast } from './value-types.js';

function inputsOf(onDemand: readonly FeastOnDemandView[], notes: Notes): Record<string, ValueType> {
  const fields = onDemand.flatMap(requestSourcesOf).flatMap((source) => source.requestDataOptions?.schema ?? []);
  const nameOf = featureNames(fields.map(({ name }) => name));
  const entries = fields.flatMap(({ name, valueType }) => {
    const type = typeFromFeast(valueType)?.type;
    if (!type)
      return notes.todo(`The input ${quote(name)} is left out, since it has no type that Hindcast knows.`) ?? [];
    if (nameOf(name) !== name) notes.todo(`An input cannot be named ${quote(name)}. Send it as ${nameOf(name)}.`);
    if (fields.some((other) => other.name === name && typeFromFeast(other.valueType)?.type !== type)) {
      notes.todo(`Its request sources give the input ${quote(name)} different types. Check the one that it has here.`);
    }
    return [[nameOf(name), type]];
  });
  return Object.fromEntries(entries);
}

export function importService(
  service: FeastService,
  name: string,
  views: Views,
  onDemandViews: readonly FeastOnDemandView[],
): Draft {
  const notes = new Notes(`feature service ${service.name}`);
  notes.renamed(service.name, name);
  notes.leftOut({ precompute_online: service.precomputeOnline });
  const reads: Read[] = [];
  const onDemand: FeastOnDemandView[] = [];
  for (const projection of service.features) {
    const view = onDemandViews.find((one) => one.name === projection.featureViewName);
    if (view) {
      const { featureViewNameAlias: alias, featureColumns: selected } = projection;
      onDemand.push({ ...view, name: alias || view.name, features: selected.length > 0 ? selected : view.features });
    } else addRead(reads, projection, 'shown', views, notes);
  }
  for (const projection of onDemand.flatMap(projectionsOf)) addRead(reads, projection, 'hidden', views, notes);
  for (const view of onDemand) {
    const outputs = view.features.map((feature) => feature.name).join(', ');
    notes.todo(`It lacks ${outputs}, which Feast computed in ${view.name}. Fill in the "sql" of each under "derived".`);
  }
  if (service.loggingConfig) {
    const sample = Number(service.loggingConfig.sampleRate.toPrecision(6));
    notes.todo(
      `Feast could log what it served. To keep those rows in Hindcast's store, add "log: { sample: ${sample} }".`,
    );
  }
  const inputs = inputsOf(onDemand, notes);
  const derived = onDemand.flatMap(({ features }) => features.map((feature) => feature.name));
  const { full, lookups, exclude } = lookupsOf(reads, Object.keys(inputs), derived, notes);
  const spec = {
    ...documented(service, notes),
    full_feature_names: full || undefined,
    lookups: lookups.length > 0 ? lookups : undefined,
    inputs: Object.keys(inputs).length > 0 ? inputs : undefined,
    exclude: exclude.length > 0 ? exclude : undefined,
  };
  const outputs = onDemand.flatMap((view) =>
    view.features.map((field) => ({ ...field, name: full ? fullName(view.name, field.name) : field.name })),
  );
  return {
    section: 'feature_services',
    name,
    spec,
    notes,
    unfinished: outputs.length > 0 ? { derived: derivedOutlines(outputs) } : undefined,
  };
}
