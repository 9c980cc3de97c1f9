import { scriptedPeer } from '../support/scripted-peer.js';
import { VirtualNetwork } from '../support/virtual-network.js';
import { addGateways, gatewayAddress, planOf, TARGET } from '../support/virtual-run.js';

const withoutFrame = (body) =>
  body
    .replace(/^[TP]=\d+{(.*)}$/s, '$1')
    .replace(/(ER=\d+){[^}]*}/g, '$1')
    .replaceAll('\r\n', '|');

/** One registered gateway, whose MSC Server the test plays by hand. Requests go through `encoding` on their way. */
export function controlledGateway(gateways, { encoding = 'compact', ...profile } = {}) {
  const network = new VirtualNetwork({ delay: 0 });
  const peer = scriptedPeer(network, TARGET);
  const role = addGateways(
    network,
    planOf({ encoding, gateways: { count: 1, register: 'once', ...gateways }, ...profile }),
  );
  const [gateway] = role.gateways;
  network.drive(role.layer);
  peer.onRequest = (id) => `P=${id}{C=-{${peer.heard.at(-1).body.includes('{SC=') ? 'SC=ROOT{SV{V=2}}' : 'N=ROOT'}}}`;
  gateway.control.boot('register', 0, 0);
  network.runFor(1);
  let id = 0;
  let seen = peer.heard.length;
  return {
    network,
    peer,
    gateway,
    /** The reply to these actions, without its frame and error texts. */
    ask: (actions) =>
      withoutFrame(
        peer.ask(`T=${++id}{${actions}}`, gatewayAddress(0), { encoding, wait: 1 })[0].replace(/}T=\d.*/s, '}'),
      ),
    /** The gateway's own requests since the last look, once this much more time has passed. */
    requestsAfter(wait) {
      network.runFor(wait);
      const fresh = peer.heard.slice(seen, (seen = peer.heard.length));
      return fresh.flatMap(({ body }) => /T=\d+{C=.*/s.exec(body) ?? []).map(withoutFrame);
    },
  };
}

const plane = (bearer, side) => `BCP/BNCChar=${bearer},threegup/mode=Supp,threegup/interface=${side}`;

/** The LocalControl properties of each type of ephemeral termination. */
export const BEARERS = {
  iuIp: plane('IP/RTP', 'RAN'),
  iuAtm: plane('Aal2', 'RAN'),
  nbIp: plane('IP/RTP', 'CN'),
  nbAtm: plane('Aal2', 'CN'),
};
