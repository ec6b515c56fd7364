import { isDeepStrictEqual } from 'node:util';
import { urlCredentials } from '../../shared/credentials.js';
import { quote } from '../../shared/wording.js';
import type { Notes } from '../draft.js';
import type { Namer } from '../valid-names.js';
import { batchLocation, type Location, type Surroundings } from './batch-source.js';
import type { FeastView } from './project.js';
import type { FeastSource } from './registry-shape.js';

/** How rows reach a table or log. */
export interface Feeds {
  readonly location?: Location;
  readonly pushSource?: string;
  readonly stream?: { readonly connection: string; readonly topic: string };
  /** The source whose columns those rows have. Undefined if they have the view's own names. */
  readonly columnsFrom?: FeastSource;
}

function haveSameColumns(...sources: readonly [FeastSource, FeastSource]): boolean {
  const [first, second] = sources.map((one) => [one.fieldMapping, one.timestampField, one.createdTimestampColumn]);
  return isDeepStrictEqual(first, second);
}

function streamOf(view: FeastView, { connections }: Surroundings, notes: Notes): Feeds['stream'] {
  const { stream } = view;
  if (!stream || stream.pushOptions) return undefined;
  const kafka = stream.kafkaOptions;
  const advice = 'Keep the job that reads it, and have that job send its rows to /push.';
  if (!kafka) return notes.todo(`Its stream ${quote(stream.name)} is not read, since it is not on Kafka. ${advice}`);
  const unread = `The Kafka topic ${quote(kafka.topic)} is not read`;
  if (view.computed) return notes.todo(`${unread}, since Python transforms its messages. ${advice}`);
  if (!kafka.messageFormat.jsonFormat) return notes.todo(`${unread}, since its messages are not JSON. ${advice}`);
  const brokers = kafka.kafkaBootstrapServers.replace(/\w+:\/\//g, '');
  if (brokers === '' || brokers.includes('@') || urlCredentials(brokers).length > 0) {
    return notes.todo(
      `${unread}, since its brokers are not a plain list of hosts. Add a Kafka connection and "stream".`,
    );
  }
  return { connection: connections.add('kafka', { kafka: { brokers } }), topic: kafka.topic };
}

export function feedsOf(
  view: FeastView,
  name: string,
  around: Surroundings & { readonly pushName: Namer },
  notes: Notes,
): Feeds {
  const { batch, computed } = view;
  const isLog = Boolean(view.aggregations?.length);
  const pushed = view.stream?.pushOptions && view.stream.name;
  const pushSource = pushed ? around.pushName(pushed) : undefined;
  if (pushed && pushSource !== pushed) notes.differs(`Its push source ${quote(pushed)} is now named ${pushSource}.`);
  const stream = streamOf(view, around, notes);
  const write = `"hindcast write --table ${name} --input FILE"`;
  if (computed === 'batch' || (computed && isLog)) {
    // With the source attached, a column of the same name would be served untransformed.
    notes.todo(
      `Feast computes its rows with Python or from other views, so it has no source here and no rows yet. Add a source and give each computed column its "sql", or load the computed rows with ${write}.`,
    );
    return { pushSource };
  }
  if (computed) {
    notes.todo(
      `Its Python transformation is not run. Feast's "materialize" runs it on the batch source too, so check that the source and any pushed rows hold the transformed values.`,
    );
  }
  if (stream) {
    const file = batch?.fileOptions?.uri;
    notes.todo(
      `With a stream, Hindcast keeps the history itself, and it starts empty. Load Feast's batch source${file ? `, ${file},` : ''} once with ${write}, and then run "hindcast consume". If Kafka needs TLS or a login, add them to the connection.`,
    );
    if (batch && view.stream && !haveSameColumns(batch, view.stream)) {
      notes.todo(
        "Its columns are the stream's. The batch source has another field mapping, time or created time, so rename its columns to match before you load it.",
      );
    }
    return { stream, columnsFrom: view.stream };
  }
  if (!batch) return notes.todo(`It has no batch source. Load its rows with ${write}.`) ?? { pushSource };
  const location = batchLocation(batch, name, around, notes);
  if (location && view.stream) {
    const refused = isLog ? 'every push to this log is' : 'a push to "offline" or "online_and_offline" is';
    notes[isLog ? 'todo' : 'differs'](
      `Hindcast never writes to a source, so ${refused} refused. To have Hindcast keep pushed rows as history, remove "source", apply, and load its rows once with ${write}.`,
    );
  }
  return { location, pushSource, columnsFrom: batch };
}
