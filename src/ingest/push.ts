import { viewColumns } from '../compiler/tables/columns.js';
import { onlineShape } from '../compiler/tables/online-table.js';
import { isComputed } from '../definitions/computed-fields.js';
import { findPushed, findView, type Model, type View } from '../definitions/model.js';
import { isWritable } from '../definitions/sources/source-kinds.js';
import { withWorkspace } from '../engine/workspace.js';
import { liveLogsFedBy } from '../live/feed.js';
import { Batcher } from '../serving/batcher.js';
import type { Definitions } from '../serving/definitions.js';
import type { DefinitionsCache } from '../serving/definitions-cache.js';
import { type Frame, frameOfRows } from '../serving/frame.js';
import { HindcastError } from '../shared/errors.js';
import { now } from '../shared/instant.js';
import { quote } from '../shared/wording.js';
import { findOnlineView } from '../stores/online-row.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import { markAsText } from '../values/for-caller.js';
import { appendRows, DefinitionChanged, nextSequence, requireWritable } from './append.js';
import { keptPushedRows, tryOnLiveLogs } from './computed-values.js';
import { type Conventions, type PushedRows, readPushed, sequenceStep, versioned } from './pushed-rows.js';
import { write } from './write.js';

export const PUSH_TARGETS = ['online', 'offline', 'online_and_offline'] as const;

export type PushTarget = (typeof PUSH_TARGETS)[number];

export interface PushOptions {
  /** A table, an event log or a `push_source`. */
  readonly table: string;
  readonly rows: readonly Readonly<Record<string, unknown>>[];
  /** Default: `online`. */
  readonly to?: PushTarget;
}

type Rows = PushedRows['rows'];

const ROWS_PER_COMMIT = 10_000;

/** A queue of pushes for each view and target. It lives as long as that definition of the view is in use. */
const queues = new WeakMap<View, Map<PushTarget, Batcher<Rows, void>>>();

let lastSequence = 0n;

/**
 * Reserves `count` sequence numbers for a push to a view that has a source, and returns the first. Materialize numbers
 * such a view's rows by this machine's clock, in nanoseconds, so a push must use the same clock.
 */
function localSequence(count: number): bigint {
  const first = lastSequence < now() * 1000n ? now() * 1000n : lastSequence;
  lastSequence = first + BigInt(count);
  return first;
}

async function commit(cache: DefinitionsCache, view: View, to: PushTarget, rows: Rows): Promise<void> {
  const { project } = cache;
  const appended = to === 'online' ? undefined : await appendRows(project, view, rows);
  if (to === 'offline') return;
  const first =
    appended ??
    (isWritable(view.source) ? await nextSequence(project, view) : localSequence(rows.length * sequenceStep(view)));
  await (await onlineStoreOf(project)).put(project, view, versioned(view, rows, first));
  // An apply migrates only the rows stored before it committed. If one has just committed, these may have been missed.
  const current = (await cache.check()).model.views.find(({ name }) => name === view.name);
  if (current?.online && onlineShape(current) === onlineShape(view)) return;
  throw new HindcastError(`an apply changed ${view.name} during the push. Send the rows again.`, 'unavailable');
}

/**
 * Runs one insert at a time, and combines the pushes that wait into the next one. Under load, ClickHouse therefore gets
 * larger parts instead of more of them.
 */
function enqueue(cache: DefinitionsCache, view: View, to: PushTarget, rows: Rows): Promise<void> {
  const ofView = queues.get(view) ?? new Map<PushTarget, Batcher<Rows, void>>();
  const queue =
    ofView.get(to) ??
    new Batcher({ concurrency: 1, size: ROWS_PER_COMMIT, sizeOf: (pushed: Rows) => pushed.length }, async (pushes) => {
      await commit(cache, view, to, pushes.flat());
      return pushes.map(() => undefined);
    });
  queues.set(view, ofView.set(to, queue));
  return queue.add(rows);
}

/** Pushes only some features of a static table. It goes through `write`, which reads the others under a lock. */
async function pushSubset(cache: DefinitionsCache, view: View, to: PushTarget, pushed: PushedRows): Promise<void> {
  const given = [...viewColumns(view).entries()].filter(
    ([, { field }]) => !pushed.omitted.includes(field) && !isComputed(field),
  );
  const input = pushed.rows.map((row) =>
    markAsText(Object.fromEntries(given.map(([at, { field }]) => [field.column, row[at] ?? null]))),
  );
  await withWorkspace(cache.project, (workspace) =>
    write(workspace, { table: view.name, input, online: to !== 'offline' }),
  );
}

/** Stores rows that have been checked and computed. */
export function storePushed(cache: DefinitionsCache, view: View, to: PushTarget, pushed: PushedRows): Promise<void> {
  return pushed.omitted.length > 0 ? pushSubset(cache, view, to, pushed) : enqueue(cache, view, to, pushed.rows);
}

/** Where a view's rows go, for a push under `name` to `to`. Throws if the view cannot take them there. */
function targetOf(model: Model, view: View, name: string, to: PushTarget): PushTarget {
  if (to !== 'online' || view.kind === 'events') requireWritable(view);
  if (view.kind === 'events') {
    if (to !== 'online' || liveLogsFedBy(model, view).length > 0) return 'offline';
    throw new HindcastError(
      `${view.name} is an event log, whose aggregations go online by materialize. Push its events to "offline", or give it "online: live".`,
    );
  }
  // One table that is not online must not keep the others of its push source from going online.
  if (to === 'offline' || (to === 'online_and_offline' && !view.online && view.name !== name)) return 'offline';
  findOnlineView(model, view.name);
  return to;
}

function requireEveryFeature(view: View, { rows, omitted }: PushedRows): void {
  if (rows.length === 0 || omitted.length === 0) return;
  const names = omitted.map(({ column }) => quote(column)).join(', ');
  throw new HindcastError(
    `the rows lack ${names}. A push to "online" alone must carry every feature of ${view.name}; a value may be null.`,
  );
}

export interface FrameOptions extends Conventions {
  /** The name is that of one view, even if it is also a `push_source`. */
  readonly oneView?: boolean;
}

/** Stores the rows in each view that `name` stands for, and returns the names of those views. */
export async function pushFrame(
  cache: DefinitionsCache,
  name: string,
  frame: Frame,
  to: PushTarget,
  { oneView, ...conventions }: FrameOptions = {},
): Promise<string[]> {
  const stored: string[] = [];
  let writingLog = false;
  const attempt = async ({ model }: Definitions): Promise<void> => {
    const views = oneView ? [findView(model, name)] : findPushed(model, name);
    // The rows are checked against every view before any is written to.
    const checking = views
      .filter((view) => !stored.includes(view.name))
      .map(async (view) => {
        const target = targetOf(model, view, name, to);
        const pushed = readPushed(frame, view, conventions);
        if (target === 'online') requireEveryFeature(view, pushed);
        if (pushed.omitted.length > 0) return { view, target, pushed };
        const rows = await keptPushedRows(cache.project.engine, view, pushed.rows, frame.label);
        await tryOnLiveLogs(cache.project.engine, view, liveLogsFedBy(model, view), rows, frame.label);
        return { view, target, pushed: { ...pushed, rows } };
      });
    for (const { view, target, pushed } of await Promise.all(checking)) {
      writingLog = view.kind === 'events';
      if (pushed.rows.length > 0) await storePushed(cache, view, target, pushed);
      stored.push(view.name);
    }
  };
  // Storing a table's rows twice is harmless. Events would count twice, so they are retried only if none was written.
  await cache.use(attempt, (error) => !writingLog || error.kind === 'input' || error instanceof DefinitionChanged);
  return stored;
}

export async function push(cache: DefinitionsCache, { table, rows, to = 'online' }: PushOptions): Promise<void> {
  if (!PUSH_TARGETS.includes(to)) throw new HindcastError(`"to" must be one of ${PUSH_TARGETS.join(', ')}.`);
  await pushFrame(cache, table, frameOfRows('"rows"', rows), to);
}
