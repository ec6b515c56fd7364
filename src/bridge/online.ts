import type { Selection } from '../definitions/feature-selection.js';
import { type FeatureStore, INTERNALS } from '../feature-store.js';
import type { NamedFile } from '../files/open-input.js';
import { type FrameOptions, type PushTarget, pushFrame } from '../ingest/push.js';
import type { ColumnType } from '../pipeline/column-type.js';
import type { Selected } from '../retrieval/select.js';
import { clockAt } from '../serving/clock.js';
import { type Frame, frameOfColumns, frameOfRows } from '../serving/frame.js';
import type { Answered } from '../serving/prepared-selection.js';
import { answer } from '../serving/request.js';
import { requireInstant } from '../shared/instant.js';
import { type ModelInput, modelInput } from './layout.js';

/** Exactly one of `rows`, `columns` and `file` gives the keys. A few keys cost less in the message than in a file. */
interface ReadOptions extends Selection {
  readonly rows?: readonly Readonly<Record<string, unknown>>[];
  readonly columns?: Frame['columns'];
  readonly file?: NamedFile;
  readonly at?: string;
  readonly requestId?: string;
}

/** What is the same in every answer for one selection. */
interface AnswerSchema extends ModelInput {
  readonly names: readonly string[];
  readonly types: readonly ColumnType[];
}

/** Each selection's schema as JSON text, so that it is serialized once here and parsed once in Python. */
const schemaTexts = new WeakMap<Selected, string>();

function schemaTextOf({ selected, columns, types }: Answered): string {
  const schema: AnswerSchema = { ...modelInput(selected), names: columns.map(({ name }) => name), types };
  const text = JSON.stringify(schema);
  schemaTexts.set(selected, text);
  return text;
}

async function frameOfFile(file: NamedFile): Promise<Frame> {
  return (await import('./arrow-frame.js')).readFrame(file);
}

/** The library's `getOnlineFeatures`, with the type of each column. */
export async function readOnline(store: FeatureStore, options: ReadOptions): Promise<unknown> {
  const { rows = [], file, at } = options;
  const given = options.columns ? frameOfColumns('entity_rows', options.columns) : frameOfRows('entity_rows', rows);
  const clock = at === undefined ? undefined : clockAt(requireInstant(at, 'at'));
  const cache = await store[INTERNALS].cache();
  const answered = await answer(cache, options, file ? await frameOfFile(file) : given, clock);
  const { columns, selected } = answered;
  return [
    schemaTexts.get(selected) ?? schemaTextOf(answered),
    columns.map(({ values }) => values),
    columns.map(({ statuses }) => statuses),
    columns.map(({ eventTimestamps }) => eventTimestamps),
    cache.log.record(answered, options.requestId) ?? null,
  ];
}

interface PushOptions extends FrameOptions {
  readonly table: string;
  readonly file: NamedFile;
  readonly to: PushTarget;
}

/** The library's `push`, for rows in an Arrow file. */
export async function push(store: FeatureStore, { table, file, to, ...options }: PushOptions): Promise<void> {
  await pushFrame(await store[INTERNALS].cache(), table, await frameOfFile(file), to, options);
}
