import type { Socket } from 'node:net';
import { deserialize, serialize } from 'node:v8';
import type { ErrorKind } from '../../shared/errors.js';
import type { Row } from '../../values/value.js';
import type { Settings } from '../engine.js';

// Only one process can open an embedded store, and a feature server or a notebook holds it for a long time. So that
// others can still work, the holder is their host: it runs their statements, which they send over a Unix socket.

/** A guest connects only to a host that speaks the same version. */
export const SHARING_VERSION = 1;

export type Call =
  | { readonly do: 'open'; readonly memoryLimit?: number }
  | { readonly do: 'execute' | 'query' | 'cleanUp' | 'stream'; readonly text: string; readonly settings?: Settings }
  /** `stream` is the id of the call that started the stream. */
  | { readonly do: 'next' | 'stop'; readonly stream: number }
  | { readonly do: 'cancel' | 'close' | 'flush' };

export type Request = Call & { readonly id: number };

/** The id of a reply that answers no call. It says that the host is about to stop, and that guests should leave. */
export const LEAVING = -1;

export interface Reply {
  readonly id: number;
  /** Absent at the end of a stream. */
  readonly rows?: Row[];
  /** If `code` is set, the message is ClickHouse's own reason for the error. */
  readonly error?: { readonly message: string; readonly kind: ErrorKind; readonly code?: string };
}

const LENGTH_BYTES = 4;

export function send(socket: Socket, message: Request | Reply): void {
  const body = serialize(message);
  const head = Buffer.alloc(LENGTH_BYTES);
  head.writeUInt32BE(body.length);
  socket.write(Buffer.concat([head, body]));
}

/** Calls `take` with each message, in order. */
export function receive<Message extends Request | Reply>(socket: Socket, take: (message: Message) => void): void {
  let length: number | undefined;
  function deliver(bytes: Buffer): void {
    try {
      take(deserialize(bytes));
    } catch {
      // The other process may run a newer Node, whose format this one cannot read. That must not end this process.
      socket.destroy();
    }
  }
  socket.on('readable', () => {
    while (true) {
      const bytes: Buffer | null = socket.read(length ?? LENGTH_BYTES);
      // A shorter read happens only when the connection was cut in the middle of a message.
      if (bytes?.length !== (length ?? LENGTH_BYTES)) return;
      if (length !== undefined) deliver(bytes);
      length = length === undefined ? bytes.readUInt32BE() : undefined;
    }
  });
}
