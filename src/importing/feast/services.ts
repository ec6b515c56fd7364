import { fullName } from '../../definitions/feature-selection.js';
import type { LookupSpec } from '../../definitions/schema.js';
import { DEFAULT_TIME_COLUMN } from '../../definitions/service-columns.js';
import { freeName } from '../../inference/names.js';
import { quote } from '../../shared/wording.js';
import type { ValueType } from '../../values/value-type.js';
import { type Draft, Notes } from '../draft.js';
import { featureNames, isFeatureName } from '../valid-names.js';
import { documented } from './documented.js';
import { derivedOutlines, projectionsOf, requestSourcesOf } from './on-demand.js';
import type { FeastOnDemandView, FeastProjection, FeastService } from './registry-shape.js';
import { typeFromFeast } from './value-types.js';
import type { Feature, ImportedView } from './views.js';

/** One view as a service reads it. */
interface Read {
  readonly view: ImportedView;
  /** What Feast puts before `__` in a full feature name. */
  readonly prefix: string;
  readonly keys: readonly string[];
  readonly shown: Feature[];
  /** Features that only an on-demand view reads. */
  readonly hidden: Feature[];
}

type Views = ReadonlyMap<string, ImportedView>;

function addRead(
  reads: Read[],
  projection: FeastProjection,
  use: 'shown' | 'hidden',
  views: Views,
  notes: Notes,
): void {
  const { featureViewName: from, featureViewNameAlias: alias, joinKeyMap, featureColumns, versionTag } = projection;
  const view = views.get(from);
  if (!view) {
    notes.todo(`It reads ${quote(from)}, which is not a stored view of the registry, so that is left out.`);
    return;
  }
  if (versionTag >= 0)
    notes.todo(`It reads version ${versionTag} of ${from}, and only the current one is imported. Check that it fits.`);
  const keys = view.keys.map(({ joinKey }) => new Map(Object.entries(joinKeyMap)).get(joinKey) ?? joinKey);
  const prefix = alias || from;
  const known = reads.find((one) => one.view === view && one.prefix === prefix && one.keys.join() === keys.join());
  const read = known ?? { view, prefix, keys, shown: [], hidden: [] };
  const selected = featureColumns.flatMap(({ name }) => {
    const features = view.selects(name);
    if (features.length === 0) notes.todo(`${from}:${name} is left out, since ${view.draft.name} has no such feature.`);
    else if (features[0]?.feast !== name)
      notes.differs(`In place of the raw column ${from}:${name}, it reads that column's aggregations.`);
    return features;
  });
  for (const feature of featureColumns.length > 0 ? selected : view.features) {
    if (![...read.shown, ...read.hidden].some(({ name }) => name === feature.name)) read[use].push(feature);
  }
  if (!known && read[use].length > 0) reads.push(read);
}

function inputsOf(onDemand: readonly FeastOnDemandView[], notes: Notes): Record<string, ValueType> {
  const fields = onDemand.flatMap(requestSourcesOf).flatMap((source) => source.requestDataOptions?.schema ?? []);
  const nameOf = featureNames(fields.map(({ name }) => name));
  const entries = fields.flatMap(({ name, valueType }) => {
    const type = typeFromFeast(valueType)?.type;
    if (!type)
      return notes.todo(`The input ${quote(name)} is left out, since it has no type that Hindcast knows.`) ?? [];
    if (nameOf(name) !== name) notes.todo(`An input cannot be named ${quote(name)}. Send it as ${nameOf(name)}.`);
    return [[nameOf(name), type]];
  });
  return Object.fromEntries(entries);
}

/** Names the outputs as Feast does. Where two would share a name, Feast works only with full feature names. */
function lookupsOf(reads: readonly Read[], inputs: readonly string[], notes: Notes) {
  const callers = [...new Set([...reads.flatMap(({ keys }) => keys), ...inputs, DEFAULT_TIME_COLUMN])];
  const plain = [...callers, ...reads.flatMap(({ shown }) => shown.map(({ name }) => name))];
  const full = new Set(plain).size < plain.length;
  if (full)
    notes.differs(
      "Two of its columns share a name, so features always have full names, as with Feast's full_feature_names=True.",
    );
  const taken = full ? callers : plain;
  const exclude: string[] = [];
  const lookups = reads.map(({ view, prefix, keys, shown, hidden }): LookupSpec => {
    const from = view.draft.name;
    const rename = [...shown, ...hidden].flatMap((feature) => {
      const usual = full ? fullName(from, feature.name) : feature.name;
      const isHidden = hidden.includes(feature);
      if (!full && !isHidden) return [];
      const wanted = full || taken.includes(usual) ? fullName(prefix, feature.feast) : usual;
      const name = freeName(wanted === usual || isFeatureName(wanted) ? wanted : featureNames([wanted])(wanted), taken);
      taken.push(name);
      if (isHidden) exclude.push(name);
      else if (name !== wanted) notes.differs(`An output cannot be named ${quote(wanted)}, so it is ${name}.`);
      return name === usual ? [] : [[feature.name, name]];
    });
    if (!full && shown.length > 0 && prefix !== from) {
      notes.differs(
        `With full feature names, the features of ${quote(prefix)} start with ${from}. Use "rename" if you need Feast's.`,
      );
    }
    const mapsKeys = keys.some((key, index) => key !== view.keys[index]?.key);
    return {
      from,
      features: [...shown, ...hidden].map(({ name }) => name),
      lookup_key: mapsKeys ? (keys.length === 1 ? keys[0] : [...keys]) : undefined,
      rename: rename.length > 0 ? Object.fromEntries(rename) : undefined,
    };
  });
  return { full, lookups, exclude };
}

export function importService(
  service: FeastService,
  name: string,
  views: Views,
  onDemandViews: readonly FeastOnDemandView[],
): Draft {
  const notes = new Notes(`feature service ${service.name}`);
  if (name !== service.name)
    notes.differs(`Hindcast does not allow the name ${quote(service.name)}, so it is ${name}.`);
  const reads: Read[] = [];
  const onDemand: FeastOnDemandView[] = [];
  for (const projection of service.features) {
    const view = onDemandViews.find((one) => one.name === projection.featureViewName);
    if (!view) addRead(reads, projection, 'shown', views, notes);
    else onDemand.push(projection.featureColumns.length > 0 ? { ...view, features: projection.featureColumns } : view);
  }
  for (const projection of onDemand.flatMap(projectionsOf)) addRead(reads, projection, 'hidden', views, notes);
  for (const view of onDemand) {
    const outputs = view.features.map((feature) => feature.name).join(', ');
    notes.todo(
      `It lacks ${outputs}, which the Python of ${view.name} computed. Fill in the "sql" of each under "derived".`,
    );
  }
  if (service.loggingConfig) {
    const sample = Number(service.loggingConfig.sampleRate.toPrecision(6));
    notes.todo(
      `Feast could log what it served. To keep those rows in Hindcast's store, add "log: { sample: ${sample} }".`,
    );
  }
  const inputs = inputsOf(onDemand, notes);
  const { full, lookups, exclude } = lookupsOf(reads, Object.keys(inputs), notes);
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
