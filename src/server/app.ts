import Fastify, { type FastifyError, type FastifyInstance, type FastifySchemaValidationError } from 'fastify';
import type { StreamState } from '../ingest/streams/stream-state.js';
import type { DefinitionsCache } from '../serving/definitions-cache.js';
import { asError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import type { Guard } from './access.js';
import type { Limits } from './defaults.js';
import { discardBody } from './discard-body.js';
import { feastRoutes } from './feast-routes.js';
import type { Health } from './health.js';
import { HttpError, statusOf } from './http-error.js';
import { Metrics } from './metrics.js';
import { openApi } from './openapi.js';
import { parseBody } from './parse-body.js';
import { addRoute, JSON_TYPE, type Route } from './route.js';
import { addStreamMetrics } from './stream-metrics.js';

/** A caller has this long to send a whole request. */
const REQUEST_MS = 60_000;

type Streams = () => readonly StreamState[];

function allRoutes(
  cache: DefinitionsCache,
  health: Health,
  metrics: Metrics,
  limits: Limits,
  streams?: Streams,
): Route[] {
  const routes: Route[] = [
    ...feastRoutes(cache, health, metrics, limits),
    {
      path: '/health',
      summary: 'Say whether each store answers',
      need: 'nothing',
      async handle(_, reply) {
        const report = await health.check();
        if (report.status !== 'ok') reply.code(503);
        // A stopped stream gets no 503, or one bad message would take every server out of service.
        const reading = streams && (streams().every((stream) => stream.reading) ? 'up' : 'down');
        return JSON.stringify({ ...report, streams: reading });
      },
    },
    {
      path: '/metrics',
      summary: 'Prometheus metrics',
      need: 'read',
      contentType: metrics.registry.contentType,
      handle: () => metrics.text(),
    },
    {
      path: '/openapi.json',
      summary: 'This document',
      need: 'read',
      handle: async () => JSON.stringify(openApi(routes)),
    },
  ];
  return routes;
}

function schemaError([first]: FastifySchemaValidationError[]): Error {
  const place = first?.instancePath ? quote(first.instancePath.slice(1).replaceAll('/', '.')) : 'the body';
  const allowed = first?.params.allowedValues;
  const rule = Array.isArray(allowed) ? `must be one of ${allowed.filter(Boolean).join(', ')}` : first?.message;
  return new Error(`${place} ${rule?.replace(/,null$/, '').replace(/^must be (array|object)/, 'must be a JSON $1')}.`);
}

/** The HTTP application, not yet listening. */
export function createApp(
  cache: DefinitionsCache,
  health: Health,
  guard: Guard,
  limits: Limits,
  streams?: Streams,
): FastifyInstance {
  const { reporter } = cache.project;
  const metrics = new Metrics(cache.log.buffer.counts);
  if (streams) addStreamMetrics(metrics.registry, streams);
  const routes = allRoutes(cache, health, metrics, limits, streams);
  const byPath = new Map(routes.map((route) => [route.path, route]));
  const app = Fastify({
    bodyLimit: limits.maxBodySize,
    requestTimeout: REQUEST_MS,
    // During shutdown, a request on an open connection is still served, and the connection is then closed.
    return503OnClosing: false,
    ajv: { customOptions: { coerceTypes: false, removeAdditional: false, allowUnionTypes: true } },
    schemaErrorFormatter: schemaError,
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body: Buffer, done) => {
    let parsed: unknown;
    try {
      parsed = parseBody(body);
    } catch (error) {
      return done(asError(error));
    }
    done(null, parsed);
  });

  // This hook runs before the body is read, so a rejected request costs almost nothing.
  app.addHook('onRequest', (request, _, done) => {
    guard(request.headers, byPath.get(request.routeOptions.url ?? '')?.need ?? 'read');
    done();
  });
  app.addHook('onResponse', (request, reply, done) => {
    metrics.answered(request.routeOptions.url ?? 'other', reply.statusCode, reply.elapsedTime / 1000);
    done();
  });

  app.setNotFoundHandler((request, reply) => {
    const known = byPath.get(request.url.replace(/\?.*/, ''));
    if (!known) throw new HttpError(404, `no such route. There are ${[...byPath.keys()].join(', ')}.`);
    const method = known.body ? 'POST' : 'GET';
    reply.header('allow', method);
    throw new HttpError(405, `${known.path} takes ${method}, not ${request.method}.`);
  });
  app.setErrorHandler(async (error: FastifyError, request, reply) => {
    const status = statusOf(error);
    let detail =
      status === undefined ? "this looks like a bug in Hindcast. The server's log has the details." : error.message;
    if (error.code === 'FST_ERR_CTP_BODY_TOO_LARGE') {
      detail = `the body is over the limit of ${limits.maxBodySize} bytes. Send several requests, or raise --max-body-size.`;
    }
    if (status === undefined || status === 500) {
      reporter.warn(`${request.routeOptions.url}: ${status === undefined ? error.stack : error.message}`);
    }
    if (status === 401) reply.header('www-authenticate', 'Bearer');
    if (status === 503) reply.header('retry-after', 1);
    await discardBody(request.raw);
    return reply
      .code(status ?? 500)
      .type(JSON_TYPE)
      .send(JSON.stringify({ detail }));
  });

  for (const route of routes) addRoute(app, route);
  return app;
}
