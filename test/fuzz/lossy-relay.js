import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { entryOf, seededRandom } from '../surface/support.js';

const HOST = '127.0.0.1';

/** Passes datagrams to a server on loopback and back, and loses a share of them each way. Gives its own URL. */
export async function lossyRelay(t, url, loss) {
  const random = seededRandom(1);
  const front = createSocket({ type: 'udp4', recvBufferSize: 1 << 21 });
  const backs = new Map();
  front.on('message', (bytes, { port }) => {
    const pass = (reply) => random() < loss || front.send(reply, port, HOST);
    const back = entryOf(backs, port, () => createSocket('udp4', pass).bind(0, HOST));
    if (random() >= loss) back.send(bytes, Number(new URL(url).port), HOST);
  });
  await once(front.bind(0, HOST), 'listening');
  t.teardown(() => [front, ...backs.values()].forEach((socket) => socket.close()));
  return `udp://${HOST}:${front.address().port}`;
}
