import type { Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';

/** Requests that are still unanswered after this long lose their connections. */
const DRAIN_MS = 25_000;
/** A connection that has sent no bytes this long into a shutdown is a spare in a client's pool, and is closed. */
const SILENT_MS = 1000;
const SWEEP_MS = 50;

/** Returns a function that shuts the server down gracefully: it resolves once the requests in flight are answered. */
export function drainer(app: FastifyInstance): () => Promise<void> {
  const sockets = new Set<Socket>();
  app.server.on('connection', (socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
  });
  return async () => {
    const began = performance.now();
    const sweeper = setInterval(() => {
      // A kept-alive connection would otherwise stay open after its last answer.
      app.server.closeIdleConnections();
      const waited = performance.now() - began;
      for (const socket of sockets) if (waited >= (socket.bytesRead === 0 ? SILENT_MS : DRAIN_MS)) socket.destroy();
    }, SWEEP_MS);
    await app.close().finally(() => clearInterval(sweeper));
  };
}
