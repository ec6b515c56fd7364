import type { Static, TSchema } from '@sinclair/typebox';
import type { FastifyInstance, FastifyReply } from 'fastify';
import type { Need } from './access.js';

/** One route, from which both its handler and its OpenAPI entry are made. It is a POST if it has a body. */
export interface Route<Body extends TSchema = TSchema> {
  readonly path: string;
  readonly summary: string;
  readonly need: Need;
  readonly body?: Body;
  readonly reply?: TSchema;
  /** Default: JSON. */
  readonly contentType?: string;
  /** Returns the response body. */
  handle(body: Static<Body>, reply: FastifyReply): Promise<string>;
}

export const JSON_TYPE = 'application/json; charset=utf-8';

/** Ties a handler's type to its body's schema. */
export function route<Body extends TSchema>(definition: Route<Body>): Route {
  return definition;
}

export function addRoute(app: FastifyInstance, { path, body, contentType = JSON_TYPE, handle }: Route): void {
  app.route({
    method: body ? 'POST' : 'GET',
    url: path,
    schema: body ? { body } : {},
    handler: (request, reply) => handle(request.body, reply.type(contentType)),
  });
}
