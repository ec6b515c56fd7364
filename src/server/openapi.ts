import { readFileSync } from 'node:fs';
import type { TSchema } from '@sinclair/typebox';
import { packagePath } from '../shared/package-path.js';
import { ErrorReply } from './bodies.js';
import type { Route } from './route.js';

function content(schema: TSchema | object = { type: 'object' }, type = 'application/json'): object {
  return { [type.replace(/;.*/, '')]: { schema } };
}

function operation({ path, summary, need, body, reply, contentType }: Route): object {
  const failure = (description: string): object => ({ description, content: content(ErrorReply) });
  return {
    operationId: path.slice(1).replace(/\W/g, '_'),
    summary,
    // The empty object makes the token optional, since a server may run without one.
    security: need === 'nothing' ? [] : [{ bearer: [] }, {}],
    requestBody: body && { required: true, content: content(body) },
    responses: {
      200: { description: 'Done.', content: content(contentType ? { type: 'string' } : reply, contentType) },
      '4XX': failure("The caller's mistake."),
      503: failure('A store is down. Try again.'),
    },
  };
}

/** The OpenAPI 3.1 description of some routes. */
export function openApi(routes: readonly Route[]): object {
  const { version }: { version: string } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  return {
    openapi: '3.1.0',
    info: { title: 'Hindcast feature server', version },
    paths: Object.fromEntries(routes.map((route) => [route.path, { [route.body ? 'post' : 'get']: operation(route) }])),
    components: { securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } } },
  };
}
