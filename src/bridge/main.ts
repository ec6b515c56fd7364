import { once } from 'node:events';
import { createServer, Socket } from 'node:net';
import { tuneAllocator } from '../cli/allocator.js';
import { shareStore } from '../engine/sharing/sharers.js';
import { makeScratchFolder, makeSocketPath, removeFolder } from '../engine/staging/scratch-folder.js';
import { Session, type SessionOptions } from './session.js';
import { encode, failureOf } from './wire.js';

// The child process of the Python package. Its standard input is a socket whose other end the parent holds: this
// process announces there where it listens, and ends when that socket closes. Each connection is one `Session`.

/** How long a clean stop may take. It is longer than the time that guests of the store get to finish. */
const MAX_STOP_MS = 20_000;
const PARENT_CHECK_MS = 1000;

/** A process forked by native code can keep the parent's end of the socket open, so the parent's id is watched too. */
function parentLeaves(lifeline: Socket): Promise<void> {
  const parent = process.ppid;
  return new Promise((resolve) => {
    lifeline.on('error', () => {}).once('close', () => resolve());
    lifeline.resume();
    setInterval(() => process.ppid !== parent && resolve(), PARENT_CHECK_MS).unref();
  });
}

async function sessionOptions([dir = '', size]: readonly string[]): Promise<SessionOptions> {
  if (size === undefined) return { dir };
  if (/^[1-9]\d*$/.test(size)) return { dir, memoryLimit: Number(size) };
  return { dir, memoryLimit: (await import('./memory-limit.js')).parseMemoryLimit(size) };
}

async function serveParent(lifeline: Socket, options: SessionOptions): Promise<void> {
  const left = parentLeaves(lifeline);
  tuneAllocator(options.memoryLimit);
  const sessions = new Set<Session>();
  const onChange = (): void => {
    for (const session of sessions) session.expire();
  };
  const stopSharing = await shareStore({ resident: true, onGuestLeave: onChange });
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    const session = new Session(socket, options, onChange);
    sessions.add(session);
    void session.ended.then(() => sessions.delete(session));
  });
  const folder = makeScratchFolder();
  const socket = makeSocketPath();
  await once(server.listen(socket.path), 'listening');
  lifeline.write(encode({ result: { socket: socket.path, folder } }));

  await left;
  setTimeout(() => process.kill(process.pid, 'SIGKILL'), MAX_STOP_MS).unref();
  server.close();
  await Promise.all([...sessions].map((session) => session.end()));
  await stopSharing();
  for (const path of [folder, socket.folder]) removeFolder(path);
}

async function main(): Promise<void> {
  const lifeline = new Socket({ fd: 0, readable: true, writable: true });
  try {
    await serveParent(lifeline, await sessionOptions(process.argv.slice(2)));
  } catch (error) {
    await new Promise((resolve) => lifeline.write(encode({ error: failureOf(error) }), resolve));
  }
  process.exit();
}

void main();
