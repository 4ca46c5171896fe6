import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** `deaf` lets requests through and loses their answers. */
export type Line = 'open' | 'cut' | 'deaf';

/** A TCP proxy on loopback, in front of a server of the test's own, whose line can be cut. */
export async function startProxy(target: string) {
  const sockets = new Set<Socket>();
  let line: Line = 'open';
  let answersLost = 0;
  const server = createServer((client) => {
    if (line === 'cut') return void client.destroy();
    const upstream = connect(Number(new URL(target).port), '127.0.0.1');
    for (const [socket, other] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(socket);
      socket.on('error', () => {});
      socket.on('close', () => {
        sockets.delete(socket);
        other.end();
      });
    }
    client.pipe(upstream);
    upstream.on('data', (bytes) => {
      if (line === 'open') return void client.write(bytes);
      answersLost++;
      client.destroy();
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const set = (next: Line) => {
    line = next;
    if (next === 'cut') for (const socket of sockets) socket.destroy();
  };
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    set,
    answersLost: () => answersLost,
    async stop() {
      set('cut');
      await once(server.close(), 'close');
    },
  };
}
