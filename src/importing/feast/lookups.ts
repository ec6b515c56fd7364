import { fullName } from '../../definitions/feature-selection.js';
import type { LookupSpec } from '../../definitions/schema.js';
import { DEFAULT_TIME_COLUMN } from '../../definitions/service-columns.js';
import { freeName } from '../../inference/names.js';
import { quote } from '../../shared/wording.js';
import type { Notes } from '../draft.js';
import { featureNames, isFeatureName } from '../valid-names.js';
import type { FeastProjection } from './registry-shape.js';
import type { Feature } from './view-fields.js';
import type { ImportedView } from './views.js';

/** One view as a service reads it. */
export interface Read {
  readonly view: ImportedView;
  /** What Feast puts before `__` in a full feature name. */
  readonly prefix: string;
  readonly keys: readonly string[];
  readonly shown: Feature[];
  /** Features that only an on-demand view reads. */
  readonly hidden: Feature[];
}

export type Views = ReadonlyMap<string, ImportedView>;

export function addRead(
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

/** Names the outputs as Feast does. Where two would share a name, Feast works only with full feature names. */
export function lookupsOf(reads: readonly Read[], inputs: readonly string[], derived: readonly string[], notes: Notes) {
  const callers = [...new Set([...reads.flatMap(({ keys }) => keys), ...inputs, DEFAULT_TIME_COLUMN])];
  const plain = [
    ...callers,
    ...reads.flatMap(({ shown }) => shown.map(({ name }) => name)),
    ...derived.filter((name) => !callers.includes(name)),
  ];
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
