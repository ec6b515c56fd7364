import { type ConsumerOptions, type Consumers, startConsumers } from '../ingest/streams/consume.js';
import type { Consumed } from '../ingest/streams/stream-state.js';
import type { DefinitionsCache } from '../serving/definitions-cache.js';
import { DEFAULTS } from './defaults.js';
import { listen } from './listen.js';

export interface ConsumeOptions extends ConsumerOptions {
  /** Serves Prometheus metrics at `/metrics` on this port. With 0, any free port. */
  readonly metricsPort?: number;
  /** Default: 127.0.0.1. */
  readonly metricsHost?: string;
}

/** Reads the streams, with no feature server. */
export async function consume(cache: DefinitionsCache, options: ConsumeOptions): Promise<Consumed[]> {
  const { metricsPort, metricsHost = DEFAULTS.host } = options;
  if (metricsPort === undefined) return (await startConsumers(cache, options)).ended;
  const [{ fastify }, { Registry }, { addStreamMetrics }] = await Promise.all([
    import('fastify'),
    import('prom-client'),
    import('./stream-metrics.js'),
  ]);
  let consumers: Consumers | undefined;
  const [app, registry] = [fastify({ forceCloseConnections: true }), new Registry()];
  addStreamMetrics(registry, () => consumers?.states() ?? []);
  app.get('/metrics', async (_, reply) => reply.type(registry.contentType).send(await registry.metrics()));
  try {
    const url = await listen(app, metricsHost, metricsPort, '--metrics-port or --metrics-host');
    cache.project.reporter.info(`metrics are at ${url}/metrics`);
    consumers = await startConsumers(cache, options);
    return await consumers.ended;
  } finally {
    await app.close();
  }
}
