import type { FastifyInstance } from 'fastify';
import { HindcastError, messageOf, systemCodeOf } from '../shared/errors.js';

/** Starts listening, and returns the URL. `flags` names the options that choose the address. */
export async function listen(app: FastifyInstance, host: string, port: number, flags: string): Promise<string> {
  await app.listen({ host, port }).catch((error: unknown) => {
    const inUse = systemCodeOf(error) === 'EADDRINUSE';
    const reason = inUse ? 'another program has that port' : messageOf(error);
    throw new HindcastError(`cannot listen on ${host} port ${port}: ${reason}. Choose another ${flags}.`);
  });
  const bound = app.server.address();
  return `http://${host.includes(':') ? `[${host}]` : host}:${typeof bound === 'object' ? bound?.port : port}`;
}
