import { waitForFlush } from '../engine/buffered-writes.js';
import { SharedEngine } from '../engine/sharing/shared-engine.js';
import { shareStore } from '../engine/sharing/sharers.js';
import type { Consumers } from '../ingest/streams/consume.js';
import type { DefinitionsCache } from '../serving/definitions-cache.js';
import { HindcastError, messageOf } from '../shared/errors.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import { type AccessOptions, guardFor } from './access.js';
import { createApp } from './app.js';
import { DEFAULTS } from './defaults.js';
import { drainer } from './drain.js';
import { Health } from './health.js';
import { listen } from './listen.js';

export interface ServeOptions extends AccessOptions {
  /** Default: 127.0.0.1. */
  readonly host?: string;
  /** Default: 6566. With 0, any free port. */
  readonly port?: number;
  /** The most entity rows in one request. Default: 10,000. */
  readonly maxKeys?: number;
  /** In bytes. Default: 8 MiB. */
  readonly maxBodySize?: number;
  /** The largest answer, in bytes. Default: 64 MiB. */
  readonly maxResponseSize?: number;
  /** Reads the streams too. One that fails stops with a warning, and the server goes on. */
  readonly consume?: boolean;
  /** With `consume`, sets a bad message aside instead of stopping its stream. */
  readonly setAside?: boolean;
}

export interface RunningServer {
  readonly url: string;
  /** Stops accepting connections, and resolves once the requests in flight are answered and logged. Closing the store calls it. */
  close(): Promise<void>;
}

export async function serve(cache: DefinitionsCache, options: ServeOptions): Promise<RunningServer> {
  const { project } = cache;
  const { host = DEFAULTS.host, port = DEFAULTS.port } = options;
  const {
    maxKeys = DEFAULTS.maxKeys,
    maxBodySize = DEFAULTS.maxBodySize,
    maxResponseSize = DEFAULTS.maxResponseSize,
  } = options;
  if (options.setAside && !options.consume) throw new HindcastError('--set-aside goes with --consume.');
  const guard = await guardFor(host, options, project.reporter.warn);
  const holder = project.engine instanceof SharedEngine ? project.engine.host : undefined;
  if (holder?.serving !== undefined) {
    const { serving, pid } = holder;
    throw new HindcastError(
      `this embedded store is already served at ${serving} (pid ${pid}). Stop that server first. For several servers, set store.url in feature_store.yaml to a ClickHouse server.`,
      'unavailable',
    );
  }
  await cache.check();
  // Start even if the online store is down, since it may come back. Other errors, such as a wrong password, are fatal.
  await (await onlineStoreOf(project)).ping(project).catch((error: unknown) => {
    if (!(error instanceof HindcastError) || error.kind !== 'unavailable') throw error;
  });
  const health = new Health(cache);
  let consumers: Consumers | undefined;
  const limits = { maxKeys, maxBodySize, maxResponseSize };
  const app = createApp(cache, health, guard, limits, options.consume ? () => consumers?.states() ?? [] : undefined);
  const drain = drainer(app);
  let stopSharing: (() => Promise<void>) | undefined;
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= Promise.all([
      drain().then(() => waitForFlush(cache.log.buffer.flush())),
      stopSharing?.(),
      consumers?.close(),
    ]).then(() => health.stop());
    return closing;
  };
  project.onClose(close);
  try {
    const url = await listen(app, host, port, '--port or --host');
    if (project.engine.kind === 'embedded')
      stopSharing = await shareStore({ resident: true, url, onGuestLeave: () => cache.expire() });
    if (options.consume) {
      const { startConsumers } = await import('../ingest/streams/consume.js');
      const warn = (error: unknown): void => project.reporter.warn(`a stream has stopped. ${messageOf(error)}`);
      consumers = await startConsumers(cache, { setAside: options.setAside }, warn);
    }
    return { url, close };
  } catch (error) {
    await close();
    throw error;
  }
}
