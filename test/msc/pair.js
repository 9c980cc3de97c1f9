import { Call, CALLS } from '../surface/msc.js';
import { decode } from '../../dist/index.js';
import { bodyOf } from '../support/messages.js';
import { VirtualNetwork } from '../support/virtual-network.js';
import { addGateways, planOf, TARGET } from '../support/virtual-run.js';

/** One gateway that has registered with the reference MSC Server, which takes it to have two E1s. */
export function pair({ msc, gateways, ...profile } = {}) {
  const network = new VirtualNetwork();
  const server = network.addMsc(TARGET, { trunks: { type: 'E1', first: 1, count: 2 }, hold: 60_000, ...msc });
  const role = addGateways(network, planOf({ gateways: { count: 1, register: 'once', ...gateways }, ...profile }));
  const [gateway] = role.gateways;
  network.drive(role.layer);
  gateway.control.boot('register', 0, 0);
  const self = {
    network,
    server,
    gateway,
    /** Lets time pass, and gives the server's events and the requests on the wire since the last look. */
    after(wait) {
      network.runFor(wait);
      const events = server.events
        .splice(0)
        .map(({ kind, detail, count }) => [kind, detail, count > 1 && count].filter(Boolean).join(' '));
      const all = network.sent
        .splice(0)
        .map(({ from, to, at, bytes }) => ({ from, to, at, body: bodyOf(decode(bytes)) }));
      const requests = all.filter(({ body }) => body.startsWith('T='));
      return {
        events,
        all,
        requests: [...new Set(requests.map(({ body }) => body))].map((body) => body.replace(/^T=\d+{(.*)}$/s, '$1')),
      };
    },
    call: (kind = 'call') => Call.start(server.gateways[0], CALLS[kind], network.now, network.now),
    contexts: () => gateway.connections.contexts.size,
    /** Calls a gateway's method that takes the planned and the present time last. */
    act: (owner, method, ...args) => owner[method](...args, network.now, network.now),
  };
  self.boot = self.after(100);
  return self;
}
