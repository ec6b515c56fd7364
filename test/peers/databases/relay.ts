import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A loopback relay in front of a database, which can fail as a network does. */
export async function startRelay(target: number) {
  const sockets: Socket[] = [];
  const state = {
    /** What happens once the server has sent `after` more bytes. A silence lasts, for new connections too. */
    fault: undefined as { kind: 'cut' | 'silence'; after: number } | undefined,
    /** All that clients have sent. */
    sent: '',
  };
  const server = createServer((client) => {
    const upstream = connect(target, '127.0.0.1');
    sockets.push(client, upstream);
    client.on('error', () => {}).on('close', () => upstream.destroy());
    upstream.on('error', () => {}).on('close', () => client.end());
    client.pipe(upstream);
    client.on('data', (data) => {
      state.sent += data.toString('latin1');
    });
    upstream.on('data', (data) => {
      const { fault } = state;
      if (fault) fault.after -= data.length;
      if (!fault || fault.after > 0) client.write(data);
      else if (fault.kind === 'cut') upstream.destroy();
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return Object.assign(state, { port: (server.address() as AddressInfo).port });
}
