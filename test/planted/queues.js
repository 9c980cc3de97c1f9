// Puts a queue of datagrams before a server in virtual time. Each copy of a request takes its own turn.
import { decode, encode } from '../../dist/index.js';
import { TARGET } from '../support/virtual-run.js';

/**
 * The queue serves `capacity` requests a second, and holds `room` of them. `whenFull` is `refuse` or `drop`. A refusal
 * takes `refusalCost` of a request's time. For `slowForMs` after the queue was last full, every request is 300 ms late.
 */
export const queueing =
  ({ capacity, room = Infinity, whenFull, refusalCost = 0, slowForMs = 0 }) =>
  (network, server) => {
    const serviceMs = 1000 / capacity;
    const link = network.link(TARGET);
    let [busyUntil, fullAt] = [0, -Infinity];
    network.listen(TARGET, (bytes, from, now) => {
      const { version, transactions } = decode(bytes);
      const [{ kind, id }] = transactions;
      if (kind !== 'request') return server.receive(bytes, from, now);
      busyUntil = Math.max(busyUntil, now);
      if (busyUntil - now < room * serviceMs) {
        busyUntil += serviceMs;
        return network.at(busyUntil + (now < fullAt + slowForMs ? 300 : 0), (at) => server.receive(bytes, from, at));
      }
      fullAt = now;
      busyUntil += refusalCost * serviceMs;
      const refusal = { version, mid: server.sender.mid, transactions: [{ kind: 'reply', id, error: { code: 511 } }] };
      if (whenFull === 'refuse') link.send(encode(refusal, 'ber'), from);
    });
  };
