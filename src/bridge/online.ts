import { outputName, type Selection } from '../definitions/feature-selection.js';
import { type FeatureStore, INTERNALS } from '../feature-store.js';
import type { NamedFile } from '../files/open-input.js';
import { type PushTarget, pushFrame } from '../ingest/push.js';
import type { ColumnType } from '../pipeline/column-type.js';
import { fittedSteps } from '../pipeline/steps.js';
import { columnsRead } from '../retrieval/entity-rows.js';
import type { Selected } from '../retrieval/select.js';
import { clockAt } from '../serving/clock.js';
import { type Frame, frameOfColumns, frameOfRows } from '../serving/frame.js';
import { answer } from '../serving/request.js';
import { requireInstant } from '../shared/instant.js';
import { type ModelInput, modelInput } from './layout.js';

/** Exactly one of `rows`, `columns` and `file` gives the keys. A few keys cost less in the message than in a file. */
interface ReadOptions extends Selection {
  readonly rows?: readonly Readonly<Record<string, unknown>>[];
  readonly columns?: Frame['columns'];
  readonly file?: NamedFile;
  readonly at?: string;
}

/** What is the same in every answer for one selection. */
interface Head extends ModelInput {
  readonly names: readonly string[];
  readonly types: readonly (ColumnType | undefined)[];
}

/** As JSON text, which is made once and which Python parses once. */
const heads = new WeakMap<Selected, string>();

function headOf(selected: Selected, names: readonly string[]): string {
  const { service, pipeline, fullFeatureNames } = selected;
  const typed = [
    ...columnsRead(selected, 'none'),
    ...service.lookups.flatMap((lookup) =>
      lookup.outputs.map((output) => ({ name: outputName(lookup, output, fullFeatureNames), type: output.type })),
    ),
    ...service.derived,
    ...(pipeline ? fittedSteps(pipeline).map(({ output }) => output) : []),
  ];
  const types = new Map(typed.map(({ name, type }) => [name, type]));
  const head: Head = { ...modelInput(selected), names, types: names.map((name) => types.get(name)) };
  const text = JSON.stringify(head);
  heads.set(selected, text);
  return text;
}

async function frameOfFile(file: NamedFile, zonelessIsUtc = false): Promise<Frame> {
  return (await import('./arrow-frame.js')).readFrame(file, zonelessIsUtc);
}

/** The library's `getOnlineFeatures`, with the type of each column. */
export async function readOnline(store: FeatureStore, options: ReadOptions): Promise<unknown> {
  const { rows = [], file, at } = options;
  const given = options.columns ? frameOfColumns('entity_rows', options.columns) : frameOfRows('entity_rows', rows);
  const clock = at === undefined ? undefined : clockAt(requireInstant(at, 'at'));
  const cache = await store[INTERNALS].cache();
  const { columns, selected } = await answer(cache, options, file ? await frameOfFile(file) : given, clock);
  return [
    heads.get(selected) ??
      headOf(
        selected,
        columns.map(({ name }) => name),
      ),
    columns.map(({ values }) => values),
    columns.map(({ statuses }) => statuses),
    columns.map(({ eventTimestamps }) => eventTimestamps),
  ];
}

interface PushOptions {
  readonly table: string;
  readonly file: NamedFile;
  readonly to: PushTarget;
  readonly zonelessIsUtc?: boolean;
}

/** The library's `push`, for rows in an Arrow file. */
export async function push(store: FeatureStore, { table, file, to, zonelessIsUtc }: PushOptions): Promise<void> {
  return pushFrame(await store[INTERNALS].cache(), table, await frameOfFile(file, zonelessIsUtc), to);
}
