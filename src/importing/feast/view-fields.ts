import type { FieldSpec } from '../../definitions/schema.js';
import { formatDuration } from '../../shared/duration.js';
import { quote } from '../../shared/wording.js';
import type { Notes } from '../draft.js';
import { featureNames, type Namer } from '../valid-names.js';
import { aggregationsOf, guessedType, noteWindows } from './aggregations.js';
import { documented } from './documented.js';
import type { FeastView } from './project.js';
import type { FeastField } from './registry-shape.js';
import { typeFromFeast } from './value-types.js';

/** A feature's name in Feast, and in Hindcast. */
export interface Feature {
  readonly feast: string;
  readonly name: string;
}

/** What a view's fields are written with: each one's name in Hindcast, and its column in the source. */
interface Naming {
  readonly nameOf: Namer;
  readonly columnOf: Namer;
}

function fieldEntry(field: FeastField, { nameOf, columnOf }: Naming, notes: Notes): [string, FieldSpec][] {
  const { type, change } = typeFromFeast(field.valueType) ?? {};
  const [shown, name, column] = [quote(field.name), nameOf(field.name), columnOf(field.name)];
  if (!type) return notes.todo(`${shown} is left out, since it has no type that Hindcast knows. Declare it.`) ?? [];
  if (change) notes.differs(`${shown} ${change}.`);
  if (field.vectorIndex) notes.todo(`${shown} has no vector index here. Keep a vector database for searches.`);
  if (name !== field.name) notes.differs(`A column here cannot be named ${shown}, so it is ${name}.`);
  const more = { ...(column !== name && { column }), ...documented(field, notes) };
  return [[name, Object.keys(more).length > 0 ? { type, ...more } : type]];
}

export function tableParts(view: FeastView, naming: Naming, notes: Notes) {
  const entries = view.features.map((field) => ({ field, entry: fieldEntry(field, naming, notes) }));
  const features = entries.flatMap(({ field, entry }) => entry.map(([name]) => ({ feast: field.name, name })));
  if (!Number.isInteger(view.ttl)) notes.differs('Its ttl is rounded down to whole milliseconds.');
  const spec = {
    lookback: view.ttl === 0 ? undefined : formatDuration(Math.floor(view.ttl)),
    features: Object.fromEntries(entries.flatMap(({ entry }) => entry)),
  };
  return { spec, features, selects: (feast: string) => features.filter((feature) => feature.feast === feast) };
}

export function logParts(view: FeastView, naming: Naming, keys: readonly string[], notes: Notes) {
  const all = aggregationsOf(view, notes);
  const outputOf = featureNames(
    all.map(({ name }) => name),
    keys,
  );
  const isRaw = (name: string): boolean =>
    all.some((one) => one.column === name) || all.every((one) => one.name !== name);
  const raw = view.features.filter(({ name }) => isRaw(name));
  const unlisted = [...new Set(all.map(({ column }) => column))].filter(
    (name) => name && !raw.some((one) => one.name === name),
  );
  const columns = [
    ...raw.flatMap((field) => fieldEntry(field, naming, notes)),
    ...unlisted.map((feast) => {
      const [name, column, type] = [naming.nameOf(feast), naming.columnOf(feast), guessedType(feast, all, notes)];
      return [name, column === name ? type : { type, column }];
    }),
  ];
  const aggregations = all.map((one) => {
    const name = outputOf(one.name);
    if (name !== one.name) notes.differs(`A feature cannot be named ${quote(one.name)}, so it is ${name}.`);
    const result = view.features.find((field) => field.name === one.name && !raw.includes(field));
    const column = one.column ? naming.nameOf(one.column) : undefined;
    return [name, { function: one.function, column, window: one.window, ...(result && documented(result, notes)) }];
  });
  noteWindows(view, notes);
  const featuresOf = (some: typeof all): Feature[] => some.map(({ name }) => ({ feast: name, name: outputOf(name) }));
  const selects = (feast: string): Feature[] => {
    const named = all.filter(({ name }) => name === feast);
    return featuresOf(named.length > 0 ? named : all.filter(({ column }) => column === feast));
  };
  const spec = { columns: Object.fromEntries(columns), aggregations: Object.fromEntries(aggregations) };
  return { spec, features: featuresOf(all), selects };
}
