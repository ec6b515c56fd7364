import type { FieldSpec } from '../../definitions/schema.js';
import { formatDuration } from '../../shared/duration.js';
import { quote } from '../../shared/wording.js';
import { type Draft, Notes } from '../draft.js';
import { featureNames, type Namer } from '../valid-names.js';
import { aggregationsOf, guessedType, noteWindows } from './aggregations.js';
import type { Surroundings } from './batch-source.js';
import { documented } from './documented.js';
import type { ImportedEntity } from './entities.js';
import { type Feeds, feedsOf } from './feeds.js';
import type { FeastView } from './project.js';
import type { FeastField } from './registry-shape.js';
import { typeFromFeast } from './value-types.js';

export interface ViewContext extends Surroundings {
  readonly entities: ReadonlyMap<string, ImportedEntity>;
  readonly viewName: Namer;
  readonly pushName: Namer;
}

/** A feature's name in Feast, and in Hindcast. */
export interface Feature {
  readonly feast: string;
  readonly name: string;
}

export interface ImportedView {
  readonly draft: Draft;
  readonly keys: readonly ImportedEntity[];
  readonly features: readonly Feature[];
  /** The features that each name of Feast's stands for. A log's raw column stands for its aggregations. */
  readonly selects: (feast: string) => readonly Feature[];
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

function tableParts(view: FeastView, naming: Naming, notes: Notes) {
  const entries = view.features.map((field) => ({ field, entry: fieldEntry(field, naming, notes) }));
  const features = entries.flatMap(({ field, entry }) => entry.map(([name]) => ({ feast: field.name, name })));
  if (!Number.isInteger(view.ttl)) notes.differs('Its ttl is rounded down to whole milliseconds.');
  const spec = {
    lookback: view.ttl === 0 ? undefined : formatDuration(Math.floor(view.ttl)),
    features: Object.fromEntries(entries.flatMap(({ entry }) => entry)),
  };
  return { spec, features, selects: (feast: string) => features.filter((feature) => feature.feast === feast) };
}

function logParts(view: FeastView, naming: Naming, keys: readonly string[], notes: Notes) {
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

/** The keys and times, each with its column in the source. With no `source`, there is no place to map them. */
function identityOf(view: FeastView, keys: readonly ImportedEntity[], feeds: Feeds, columnOf: Namer, notes: Notes) {
  const from = feeds.columnsFrom ?? view.batch;
  // A stream view's own time column is the one that its windows use.
  const time = (view.aggregations?.length && view.timestampField) || from?.timestampField || view.batch?.timestampField;
  if (!time) notes.todo('The registry names no time column, so it is event_timestamp. Check that.');
  const declared = (name: string): string => (feeds.location ? name : columnOf(name));
  const timestamp = declared(time || 'event_timestamp');
  const created = from?.createdTimestampColumn ? declared(from.createdTimestampColumn) : undefined;
  const times = feeds.location ? [timestamp, created ?? timestamp] : [];
  const mapped = [
    ...keys.map(({ key, joinKey }) => [key, columnOf(joinKey)]),
    ...times.map((name) => [name, columnOf(name)]),
  ].filter(([name, column]) => name !== column);
  for (const [name, column] of feeds.location ? [] : mapped) {
    notes.todo(
      `Feast reads the key ${name} from the column ${column}. Only a source can map a key, so other rows must call it ${name}.`,
    );
  }
  const source = feeds.location && {
    ...feeds.location,
    columns: mapped.length > 0 ? Object.fromEntries(mapped) : undefined,
  };
  return { timestamp, created_timestamp: created === timestamp ? undefined : created, source };
}

function noteOddities(view: FeastView, name: string, notes: Notes): void {
  if (name !== view.name) notes.differs(`Hindcast does not allow the name ${quote(view.name)}, so it is ${name}.`);
  if (view.disabled) notes.differs('It is disabled in Feast, so it is kept out of the online store.');
  if (view.mayAggregate && !view.computed) {
    notes.todo(
      'Feast leaves the aggregations of a BatchFeatureView out of its registry. If this one has any, make it an event log.',
    );
  }
  if (view.conflictPolicy === undefined) return;
  if (view.conflictPolicy === 0 || view.conflictPolicy === 'LAST_WRITE_WINS') {
    notes.differs('A label view becomes an ordinary table, in which the newest label wins.');
  } else notes.todo('Its conflict policy is not carried over: the newest label wins. Settle conflicts in the source.');
}

/** A view becomes a table, or an event log if it has aggregations. */
export function importView(view: FeastView, context: ViewContext): ImportedView {
  const notes = new Notes(`${view.noun} ${view.name}`);
  const name = context.viewName(view.name);
  noteOddities(view, name, notes);
  const keys = view.entities.flatMap((entity) => context.entities.get(entity) ?? []);
  const feeds = feedsOf(view, name, context, notes);
  const mapping = Object.entries(feeds.columnsFrom?.fieldMapping ?? {});
  const columnOf: Namer = (feast) => mapping.find(([, to]) => to === feast)?.[0] ?? feast;
  const { source, ...times } = identityOf(view, keys, feeds, columnOf, notes);
  const keyNames = keys.map(({ key }) => key);
  const fields = [
    ...view.features.map((field) => field.name),
    ...(view.aggregations ?? []).map(({ column }) => column),
  ];
  const naming = { nameOf: featureNames(fields, [...keyNames, times.timestamp]), columnOf };
  const isLog = Boolean(view.aggregations?.length);
  const { spec: own, ...parts } = isLog ? logParts(view, naming, keyNames, notes) : tableParts(view, naming, notes);
  const spec = {
    ...documented(view, notes),
    entities: view.entities.map((entity) => context.entities.get(entity)?.draft.name ?? entity),
    ...times,
    online: view.online && !view.disabled ? (isLog ? 'live' : undefined) : false,
    source,
    push_source: feeds.pushSource,
    stream: feeds.stream,
    ...own,
  };
  return {
    draft: { section: isLog ? 'events' : 'tables', name, spec, notes },
    keys: keys.filter(({ key }, index) => keyNames.indexOf(key) === index),
    ...parts,
  };
}
