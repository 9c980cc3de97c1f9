import { decode, encode } from '../../dist/index.js';
import { bodyOf, fromText } from './messages.js';

/** A peer in a virtual network that a test plays by hand, in compact text. */
export function scriptedPeer(network, address, mid = 'peer') {
  const link = network.link(address);
  const peer = {
    heard: [],
    /** Gives the body, or the bodies, that answer a request. */
    onRequest: () => [],
    sendRaw: (bytes, to) => link.send(Buffer.from(bytes, 'latin1'), to),
    send: (body, to, version = 2) => peer.sendRaw(`!/${version} ${mid} ${body}`, to),
    /** Sends, lets time pass, and gives the bodies that came meanwhile. */
    ask(body, to, { version = 2, encoding, wait = 10 } = {}) {
      const before = peer.heard.length;
      if (encoding) peer.sendRaw(encode(fromText(`!/${version} ${mid} ${body}`), encoding), to);
      else peer.send(body, to, version);
      network.runFor(wait);
      return peer.heard.slice(before).map((heard) => heard.body);
    },
  };
  network.listen(address, (bytes, from, at) => {
    const message = decode(bytes);
    peer.heard.push({ at, from, bytes, message, body: bodyOf(message) });
    for (const { kind, id } of message.transactions ?? []) {
      if (kind === 'request')
        [peer.onRequest(id, from)].flat().forEach((body) => peer.send(body, from, peer.version ?? 1));
    }
  });
  return peer;
}
