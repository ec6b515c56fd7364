import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { HindcastError, messageOf, present } from '../../shared/errors.js';
import { Sql } from '../../sql/sql.js';
import type { Row } from '../../values/value.js';
import { flushThisProcess, onFlush, waitForOtherProcesses } from '../buffered-writes.js';
import { EmbeddedEngine } from '../embedded/embedded-engine.js';
import { holdAnyFolder } from '../embedded/embedded-folder.js';
import type { Holder } from '../embedded/store-holder.js';
import { isEngineError } from '../engine.js';
import { makeSocketPath, removeFolder } from '../staging/scratch-folder.js';
import { LEAVING, type Reply, type Request, receive, SHARING_VERSION, send } from './protocol.js';

/** How long a host that is stopping lets its guests finish. A command that is cut off is safe to run again. */
const GRACE_MS = 10_000;

function describeError(error: unknown): Reply['error'] {
  if (isEngineError(error)) return { message: error.reason, kind: error.kind, code: error.code };
  return { message: messageOf(error), kind: error instanceof HindcastError ? error.kind : 'store' };
}

/**
 * Gives a guest its own engine, so that its statements are cancelled when it disconnects. Returns once it has
 * disconnected.
 */
async function attend(socket: Socket, onLeave: () => void): Promise<void> {
  let opened: Promise<EmbeddedEngine> | undefined;
  const streams = new Map<number, AsyncIterator<Row[]>>();

  async function run(request: Request): Promise<Row[] | undefined> {
    if (request.do === 'open')
      opened ??= holdAnyFolder().then((hold) => new EmbeddedEngine(hold, request.memoryLimit, true));
    const engine = await present(opened, 'engine');
    if ('text' in request) {
      const statement = new Sql(request.text);
      if (request.do === 'query') return engine.query(statement, request.settings);
      if (request.do === 'execute') await engine.execute(statement, request.settings);
      if (request.do === 'cleanUp') await engine.cleanUp(statement);
      if (request.do === 'stream')
        streams.set(request.id, engine.stream(statement, request.settings)[Symbol.asyncIterator]());
    }
    if (request.do === 'next') return (await present(streams.get(request.stream), 'stream').next()).value;
    if (request.do === 'stop') {
      await streams.get(request.stream)?.return?.();
      streams.delete(request.stream);
    }
    if (request.do === 'cancel') await engine.cancel();
    if (request.do === 'flush') await flushThisProcess(socket);
    if (request.do === 'close') onLeave();
    return undefined;
  }

  socket.on('error', () => {});
  receive<Request>(socket, (request) => {
    run(request).then(
      (rows) => send(socket, { id: request.id, rows }),
      (error: unknown) => send(socket, { id: request.id, error: describeError(error) }),
    );
  });
  await new Promise((resolve) => socket.once('close', resolve));
  const engine = await opened;
  await engine?.cancel();
  await Promise.allSettled([...streams.values()].map((stream) => stream.return?.()));
  await engine?.close();
}

export interface Host {
  /** Absent if no socket could be made. Other processes then get an error that says what to do instead. */
  readonly socket: Holder['socket'];
  /** Asks the guests to leave, and returns once they have finished the operations under way or been cut off. */
  stop(): Promise<void>;
}

/** Runs the statements of other processes of this user. `onLeave` is called just before each of them ends. */
export async function startHost(onLeave: () => void): Promise<Host> {
  const { folder, path } = makeSocketPath();
  const guests = new Map<Socket, Promise<unknown>>();
  const server = createServer((socket) => {
    const attended = attend(socket, onLeave).catch(() => {});
    guests.set(
      socket,
      attended.then(() => guests.delete(socket)),
    );
  });
  // A guest cannot be asked to flush its own buffered writes.
  const stopWaiting = onFlush(async (asker) => {
    if ([...guests.keys()].some((guest) => guest !== asker)) await waitForOtherProcesses();
  });
  const listening = await once(server.listen(path), 'listening').catch(() => undefined);
  return {
    socket: listening && { path, version: SHARING_VERSION },
    async stop() {
      server.close();
      stopWaiting();
      for (const socket of guests.keys()) send(socket, { id: LEAVING });
      await Promise.race([Promise.all(guests.values()), setTimeout(GRACE_MS, undefined, { ref: false })]);
      for (const socket of guests.keys()) socket.destroy();
      await Promise.all(guests.values());
      removeFolder(folder);
    },
  };
}
