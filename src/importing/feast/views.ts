import { type Draft, Notes } from '../draft.js';
import { millisecondsOf } from '../protobuf-shape.js';
import { featureNames, type Namer } from '../valid-names.js';
import type { Surroundings } from './batch-source.js';
import { documented, isDocumented } from './documented.js';
import type { ImportedEntity } from './entities.js';
import { type Feeds, feedsOf } from './feeds.js';
import type { FeastView } from './project.js';
import { type Feature, logParts, tableParts } from './view-fields.js';

export interface ViewContext extends Surroundings {
  readonly entities: ReadonlyMap<string, ImportedEntity>;
  readonly viewName: Namer;
  readonly pushName: Namer;
}

export interface ImportedView {
  readonly draft: Draft;
  readonly keys: readonly ImportedEntity[];
  readonly features: readonly Feature[];
  /** The features that each name of Feast's stands for. A log's raw column stands for its aggregations. */
  readonly selects: (feast: string) => readonly Feature[];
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

function noteUnusedSettings({ batch, stream, ...view }: FeastView, notes: Notes): void {
  const watermark = stream?.kafkaOptions?.watermarkDelayThreshold;
  notes.leftOut({
    offline: view.offline,
    enable_validation: view.enableValidation,
    org: view.org,
    date_partition_column: batch?.datePartitionColumn,
    watermark_delay_threshold: watermark && millisecondsOf(watermark),
    "its source's description, owner and tags": [batch, stream].some((source) => source && isDocumented(source)),
  });
}

function noteOddities(view: FeastView, notes: Notes): void {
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
  notes.renamed(view.name, name);
  noteUnusedSettings(view, notes);
  noteOddities(view, notes);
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
