import { setTimeout } from 'node:timers/promises';
import { findView, parentLog } from '../../definitions/model.js';
import { type Applied, readApplied, requireApplied } from '../../registry/registry.js';
import type { DefinitionsCache } from '../../serving/definitions-cache.js';
import { HindcastError } from '../../shared/errors.js';
import { onlineStoreOf } from '../../stores/open-online-store.js';
import { StreamConsumer } from './consume-stream.js';
import type { Consumed, StreamOptions, StreamState } from './stream-state.js';
import { type Streamed, streamedViews, streamId } from './streamed-views.js';

export interface ConsumerOptions extends StreamOptions {
  /** Default: every table and log with a stream, including those that a later apply adds. */
  readonly tables?: readonly string[];
  /** Aborting ends the run, once the insert under way is done. */
  readonly stop?: AbortSignal;
}

export interface Consumers {
  /** The streams that are defined now. */
  states(): StreamState[];
  readonly ended: Promise<Consumed[]>;
  /** Ends the run, and never throws. Closing the store calls it. */
  close(): Promise<void>;
}

const WATCH_EVERY_MS = 1000;

function requireStreams(applied: Applied, tables: readonly string[] | undefined): void {
  for (const view of tables?.map((table) => findView(applied.model, table)) ?? []) {
    if (view.stream) continue;
    const parent = parentLog(view);
    const advice = parent ? `It takes its events from ${parent.name}, so name that.` : 'Add one, and apply.';
    throw new HindcastError(`${view.name} has no "stream". ${advice}`);
  }
  if (streamedViews(applied).length === 0)
    throw new HindcastError('no table or log has a "stream". Add one, and apply.');
}

/**
 * Starts a consumer for each stream, and starts and stops others as applies add and remove streams. An error in one
 * stream ends them all, unless there is an `onFailure` to take it. That stream then starts again at the next apply.
 */
export async function startConsumers(
  cache: DefinitionsCache,
  options: ConsumerOptions,
  onFailure?: (error: unknown) => void,
): Promise<Consumers> {
  const { project } = cache;
  const { tables, untilIdle } = options;
  const first = await requireApplied(project);
  requireStreams(first, tables);
  // The online store is opened first so that it is closed last, after the insert under way.
  await onlineStoreOf(project);
  const all = new AbortController();
  const end = (): void => all.abort();
  const signals = [options.stop, project.signal].filter((signal) => signal !== undefined);
  for (const signal of signals) signal.addEventListener('abort', end);
  if (signals.some(({ aborted }) => aborted)) end();
  const started: { readonly consumer: StreamConsumer; readonly history: string; readonly done: Promise<void> }[] = [];
  const running = new Map<string, { readonly state: StreamState; readonly stopper: AbortController }>();
  const failed = new Set<string>();
  let { revision } = first;
  const failures: unknown[] = [];
  const endAll = (error: unknown): void => {
    failures.push(error);
    end();
  };
  const fail = onFailure ?? endAll;

  const start = (stream: Streamed): void => {
    const [consumer, stopper] = [new StreamConsumer(cache, stream, options), new AbortController()];
    project.reporter.info(`${stream.view.name}: reading the topic ${stream.topic}`);
    running.set(streamId(stream), { state: consumer.state, stopper });
    const done = consumer.run(stopper.signal).catch((error: unknown) => {
      if (!stopper.signal.aborted) failed.add(streamId(stream));
      fail(error);
    });
    started.push({ consumer, history: stream.history, done });
  };
  const follow = (applied: Applied): void => {
    if (applied.revision !== revision) {
      for (const id of failed) running.delete(id);
      failed.clear();
      revision = applied.revision;
    }
    // A view that was named stays wanted under a new name.
    const wanted = streamedViews(applied).filter(
      ({ view, history }) => !tables || tables.includes(view.name) || started.some((one) => one.history === history),
    );
    for (const [id, { state, stopper }] of running) {
      if (wanted.some((stream) => streamId(stream) === id)) continue;
      project.reporter.info(`${state.table}: an apply has ended this reading of the topic ${state.topic}`);
      stopper.abort();
      running.delete(id);
    }
    for (const stream of wanted) if (!running.has(streamId(stream))) start(stream);
  };
  const watch = async (): Promise<void> => {
    follow(first);
    while (!all.signal.aborted) {
      const count = started.length;
      const tick = setTimeout(WATCH_EVERY_MS, false, { signal: all.signal }).catch(() => false);
      const idle = await (untilIdle ? Promise.race([tick, Promise.all(started.map(({ done }) => done))]) : tick);
      if (all.signal.aborted) return;
      // Each consumer reports an outage of the store by itself.
      const applied = await readApplied(project).catch(() => null);
      if (applied === undefined) throw new HindcastError(`project ${project.site.project} has been torn down.`);
      if (applied) follow(applied);
      if (idle && started.length === count) return;
    }
  };

  const ended = (async (): Promise<Consumed[]> => {
    await watch().catch(fail);
    end();
    for (const { stopper } of running.values()) stopper.abort();
    await Promise.all(started.map(({ done }) => done));
    for (const signal of signals) signal.removeEventListener('abort', end);
    if (failures.length > 0) throw failures[0];
    return started.map(({ consumer: { state } }) => {
      return { table: state.table, topic: state.topic, rows: state.rows, setAside: state.setAside };
    });
  })();
  const settled = ended.then(
    () => {},
    () => {},
  );
  const close = (): Promise<void> => {
    end();
    return settled;
  };
  project.onClose(close);
  return { states: () => [...running.values()].map(({ state }) => state), ended, close };
}
